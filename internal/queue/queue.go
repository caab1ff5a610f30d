// Package queue spreads jobs over machines through a JetStream work queue.
package queue

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	jobs, results = "iqloop-jobs.", "iqloop-results."
	errorHeader   = "Iqloop-Error"
	// pulse is how often each side shows that it is alive. A job whose worker
	// misses a few goes to another.
	pulse = time.Second
)

// Queue is the one queue of a broker.
type Queue struct {
	conn   *nats.Conn
	js     jetstream.JetStream
	stream jetstream.Stream
}

// Open makes the queue if the broker lacks it.
func Open(ctx context.Context, conn *nats.Conn) (q *Queue, err error) {
	q = &Queue{conn: conn}
	if q.js, err = jetstream.New(conn); err == nil {
		q.stream, err = q.create(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("the broker has no work queue (%w); start it as `iqloop broker --jetstream`", err)
	}
	return q, nil
}

func (q *Queue) create(ctx context.Context) (jetstream.Stream, error) {
	ctx, cancel := context.WithTimeout(ctx, 3*pulse)
	defer cancel()
	return q.js.CreateOrUpdateStream(ctx, jetstream.StreamConfig{
		Name: "IQLOOP_JOBS", Subjects: []string{jobs + "*"}, Retention: jetstream.WorkQueuePolicy, Storage: jetstream.MemoryStorage,
		MaxBytes: 256 << 20, Discard: jetstream.DiscardNew, MaxMsgsPerSubject: 1,
	})
}

// Send queues a job behind those that were sent before it. The function that it
// returns must be called, and waits for the result.
func (q *Queue) Send(ctx context.Context, job []byte) (wait func() ([]byte, error)) {
	id, answers := rand.Text(), make(chan *nats.Msg, 1)
	subscription, err := q.conn.ChanSubscribe(results+id, answers)
	if err != nil {
		return func() ([]byte, error) { return nil, err }
	}
	err = q.conn.Publish(jobs+id, job) // without waiting for the broker, since await checks that it arrived
	return func() ([]byte, error) {
		defer func() { _ = subscription.Unsubscribe() }() // it fails only when the connection has gone
		if errors.Is(err, nats.ErrMaxPayload) {
			return nil, err
		}
		return q.await(ctx, id, job, answers)
	}
}

// await queues the job again if the broker loses it or its result.
func (q *Queue) await(ctx context.Context, id string, job []byte, answers <-chan *nats.Msg) ([]byte, error) {
	for {
		select {
		case m := <-answers:
			if why := m.Header.Get(errorHeader); why != "" {
				return nil, fmt.Errorf("a worker refused the job: %s", m.Data)
			}
			return m.Data, nil
		case <-ctx.Done():
			brief, cancel := context.WithTimeout(context.WithoutCancel(ctx), pulse)
			defer cancel()
			return nil, errors.Join(ctx.Err(), q.stream.Purge(brief, jetstream.WithPurgeSubject(jobs+id)))
		case <-time.After(5 * pulse):
			if _, err := q.stream.GetLastMsgForSubject(ctx, jobs+id); err == nil || len(answers) > 0 {
				continue
			}
			if _, err := q.js.Publish(ctx, jobs+id, job); errors.Is(err, jetstream.ErrNoStreamResponse) {
				_, _ = q.create(ctx) // the broker is new; the next round tries again
			}
		}
	}
}

// Serve does jobs one at a time until ctx ends.
func (q *Queue) Serve(ctx context.Context, do func(context.Context, []byte) ([]byte, error), notify func(string)) {
	var consumer jetstream.Consumer
	for ctx.Err() == nil {
		var err error
		if consumer == nil {
			consumer, err = q.join(ctx)
		}
		var m jetstream.Msg
		if err == nil {
			m, err = consumer.Next(jetstream.FetchMaxWait(pulse))
		}
		if err == nil {
			q.answer(ctx, m, do, notify)
			continue
		}
		// A broker that was restarted has no consumer, and that looks like an empty queue.
		if consumer = nil; !errors.Is(err, nats.ErrTimeout) {
			time.Sleep(pulse / 4)
		}
	}
}

func (q *Queue) join(ctx context.Context) (jetstream.Consumer, error) {
	stream, err := q.create(ctx)
	if err != nil {
		return nil, err
	}
	return stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{Durable: "workers", AckPolicy: jetstream.AckExplicitPolicy, AckWait: 4 * pulse})
}

// answer leaves failures of the broker alone, since the job then comes again.
func (q *Queue) answer(ctx context.Context, m jetstream.Msg, do func(context.Context, []byte) ([]byte, error), notify func(string)) {
	working, finished := context.WithCancel(ctx)
	go func() {
		for {
			select {
			case <-time.After(pulse):
				_ = m.InProgress()
			case <-working.Done():
				return
			}
		}
	}()
	data, err := do(ctx, m.Data())
	if finished(); ctx.Err() != nil {
		_ = m.Nak()
		return
	}
	reply := &nats.Msg{Subject: results + strings.TrimPrefix(m.Subject(), jobs), Data: data}
	if err != nil {
		notify(fmt.Sprintf("refused a job: %.300q", err))
		reply.Header, reply.Data = nats.Header{errorHeader: {"1"}}, []byte(err.Error())
	}
	if q.conn.PublishMsg(reply) == nil {
		_ = m.Ack()
	}
}
