package hub

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
)

// subscription is a client's wish for the messages whose subjects fit a pattern.
type subscription struct {
	client  *client
	id      string // the client's name for it
	pattern string
	queue   string // of the subscriptions that share this name, only one gets each message
	headers bool   // the client understands them

	delivered int
	limit     int // it ends after so many messages; zero is never
}

// routes holds every subscription. The zero value has none.
type routes struct {
	mu        sync.Mutex
	byClient  map[*client]map[string]*subscription // and then by id
	bySubject map[string][]*subscription           // those without a wildcard
	wild      []*subscription
}

// add does nothing if the client already has a subscription of that id.
func (r *routes) add(s *subscription) {
	r.mu.Lock()
	defer r.mu.Unlock()

	if r.byClient == nil {
		r.byClient = map[*client]map[string]*subscription{}
		r.bySubject = map[string][]*subscription{}
	}
	if r.byClient[s.client] == nil {
		r.byClient[s.client] = map[string]*subscription{}
	}
	if r.byClient[s.client][s.id] != nil {
		return
	}
	r.byClient[s.client][s.id] = s
	if strings.ContainsAny(s.pattern, "*>") {
		r.wild = append(r.wild, s)
	} else {
		r.bySubject[s.pattern] = append(r.bySubject[s.pattern], s)
	}
}

// end ends a subscription once it has had so many messages in all, which may be at once.
func (r *routes) end(c *client, id string, limit int) {
	r.mu.Lock()
	defer r.mu.Unlock()

	s := r.byClient[c][id]
	if s == nil {
		return
	}
	s.limit = limit
	if s.delivered >= limit {
		r.remove(s)
	}
}

// forget ends all the subscriptions of a client.
func (r *routes) forget(c *client) {
	r.mu.Lock()
	defer r.mu.Unlock()

	for _, s := range r.byClient[c] {
		r.remove(s)
	}
	delete(r.byClient, c)
}

func (r *routes) remove(s *subscription) {
	isIt := func(other *subscription) bool { return other == s }
	delete(r.byClient[s.client], s.id)
	r.wild = slices.DeleteFunc(r.wild, isIt)
	r.bySubject[s.pattern] = slices.DeleteFunc(r.bySubject[s.pattern], isIt)
	if len(r.bySubject[s.pattern]) == 0 {
		delete(r.bySubject, s.pattern)
	}
}

// choose returns the subscriptions that get a message, among those of the clients
// that are eligible, and counts it as delivered. It reuses the memory of chosen.
func (r *routes) choose(chosen []*subscription, subject []byte, eligible func(*client) bool) []*subscription {
	r.mu.Lock()
	defer r.mu.Unlock()

	chosen = append(chosen[:0], r.bySubject[string(subject)]...)
	for _, s := range r.wild {
		if fits(subject, s.pattern) {
			chosen = append(chosen, s)
		}
	}
	chosen = slices.DeleteFunc(chosen, func(s *subscription) bool { return !eligible(s.client) })
	chosen = oneOfEachQueue(chosen)

	for _, s := range chosen {
		s.delivered++
		if s.delivered == s.limit {
			r.remove(s)
		}
	}
	return chosen
}

// oneOfEachQueue keeps a random member of each queue group, and all who are in none.
func oneOfEachQueue(all []*subscription) []*subscription {
	if !slices.ContainsFunc(all, func(s *subscription) bool { return s.queue != "" }) {
		return all
	}
	rand.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	served := map[string]bool{}
	return slices.DeleteFunc(all, func(s *subscription) bool {
		surplus := s.queue != "" && served[s.queue]
		served[s.queue] = true
		return surplus
	})
}

// fits tells whether a subject fits a pattern. Both are words with dots between. In
// a pattern, * stands for any one word, and > for all the rest, which is at least one.
func fits(subject []byte, pattern string) bool {
	for {
		word, subjectRest, subjectGoesOn := bytes.Cut(subject, []byte("."))
		wanted, patternRest, patternGoesOn := strings.Cut(pattern, ".")
		switch {
		case len(word) == 0:
			return false
		case wanted == ">":
			return true
		case wanted != "*" && wanted != string(word):
			return false
		case !subjectGoesOn || !patternGoesOn:
			return subjectGoesOn == patternGoesOn
		}
		subject, pattern = subjectRest, patternRest
	}
}

// validPattern tells whether a pattern has no empty word, and > only as its last.
func validPattern(pattern string) bool {
	words := strings.Split(pattern, ".")
	return !slices.Contains(words, "") && !slices.Contains(words[:len(words)-1], ">")
}
