// Package web serves a link's dashboard and its Prometheus metrics.
package web

import (
	"context"
	"crypto/subtle"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/iqloop/iqloop/internal/pipeline"
)

//go:embed page
var page embed.FS

// Server is a dashboard that has its port.
type Server struct {
	listener net.Listener
	token    string
}

// Listen takes an address. Only loopback may go without a token.
func Listen(address, token string) (*Server, error) {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return nil, fmt.Errorf("%q is not an address such as 127.0.0.1:8642", address)
	} else if !loopback(host) && token == "" {
		return nil, fmt.Errorf("%s is not a loopback address, so the dashboard needs --web-token or $IQLOOP_WEB_TOKEN", address)
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("the dashboard: %w; port 0 picks a free one", err)
	}
	return &Server{listener, token}, nil
}

func loopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

// URL returns where a browser finds the page. It leaves the token for the user to add.
func (s *Server) URL() string {
	if s.token != "" {
		return fmt.Sprintf("http://%s/#token=YOUR-TOKEN", s.listener.Addr())
	}
	return fmt.Sprintf("http://%s/", s.listener.Addr())
}

// Close gives up the port.
func (s *Server) Close() { _ = s.listener.Close() } // Serve may have closed it

// Serve shows a link until ctx ends.
func (s *Server) Serve(ctx context.Context, link *pipeline.Remote) error {
	files, err := fs.Sub(page, "page")
	if err != nil {
		return err
	}
	w, routes := &watcher{ctx: ctx, link: link}, http.NewServeMux()
	routes.Handle("GET /", http.FileServerFS(files))
	routes.Handle("GET /metrics", s.guard(w.metrics()))
	routes.Handle("GET /api/state", s.guard(http.HandlerFunc(func(out http.ResponseWriter, _ *http.Request) { reply(out, w.state(true)) })))
	routes.Handle("POST /api/set", s.guard(http.HandlerFunc(w.set)))
	server := &http.Server{
		ReadTimeout: 10 * time.Second, WriteTimeout: 20 * time.Second, IdleTimeout: time.Minute,
		Handler: http.NewCrossOriginProtection().Handler(http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
			out.Header().Set("Content-Security-Policy", "default-src 'self'; img-src data:; frame-ancestors 'none'")
			out.Header().Set("X-Content-Type-Options", "nosniff")
			out.Header().Set("Cache-Control", "no-store")
			routes.ServeHTTP(out, r)
		})),
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// guard asks for the token. Without one it asks for a loopback name, since
// another site could point a name of its own at this address.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		host, _, err := net.SplitHostPort(r.Host)
		if err != nil {
			host = strings.Trim(r.Host, "[]")
		}
		switch {
		case s.token == "" && !loopback(host):
			http.Error(out, "without a token, the dashboard answers only to a loopback name", http.StatusForbidden)
		case s.token != "" && subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+s.token)) == 0:
			http.Error(out, "the dashboard needs its token: end the address with #token=...", http.StatusUnauthorized)
		default:
			next.ServeHTTP(out, r)
		}
	})
}

func reply[T any](out http.ResponseWriter, value T) {
	out.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(out).Encode(value) // the browser has gone
}

func (w *watcher) set(out http.ResponseWriter, r *http.Request) {
	var change struct{ Path, Value string }
	if err := json.NewDecoder(http.MaxBytesReader(out, r.Body, 4096)).Decode(&change); err != nil {
		http.Error(out, `send {"path": "...", "value": "..."}`, http.StatusBadRequest)
		return
	}
	changes, err := w.link.Set(r.Context(), 0, 0, change.Path+"="+change.Value)
	if err != nil {
		http.Error(out, err.Error(), http.StatusUnprocessableEntity)
		return
	}
	w.forget()
	reply(out, changes)
}
