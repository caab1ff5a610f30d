package cmd

import (
	"os"
	"path/filepath"

	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/transport"
)

// The broker of `iqloop run` has a new port each time. It leaves its URL in the
// user's cache folder, so that ctl needs no flag. This is only a convenience,
// so failures pass in silence: --nats always works.

func advertPath(link string) string {
	folder, err := os.UserCacheDir()
	if err != nil || transport.CheckName(link) != nil {
		return ""
	}
	return filepath.Join(folder, "iqloop", link+".url")
}

// advertise leaves the URL, and returns a function that takes it back.
func advertise(link, url string) (withdraw func()) {
	path := advertPath(link)
	if path != "" && os.MkdirAll(filepath.Dir(path), 0o700) == nil {
		_ = outfile.Target{Path: path, Overwrite: true}.Write([]byte(url))
	}
	return func() {
		if advertised(link) == url {
			_ = os.Remove(path)
		}
	}
}

func advertised(link string) string {
	url, _ := os.ReadFile(advertPath(link))
	return string(url)
}
