package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/job"
)

const (
	recordVersion = 1
	fenceSubject  = "fence"
)

// ErrFenced means that another scheduler has opened the ledger since.
var ErrFenced = errors.New("another scheduler has taken over")

// Record is all that is stored of a job. Writing it is what makes its files count.
type Record struct {
	Version int     `json:"version"`
	Job     job.Job `json:"job"`
	// Portfolio is set unless the job has a preset. State and History are the checkpoint.
	Formula   protocol.File `json:"formula,omitzero"`
	Portfolio protocol.File `json:"portfolio,omitzero"`
	State     protocol.File `json:"state,omitzero"`
	History   protocol.File `json:"history,omitzero"`
	Model     protocol.File `json:"model,omitzero"`
	Proof     protocol.File `json:"proof,omitzero"`
	// Refuter names the configuration whose refutation is in the job's logs, until the job has ended.
	Refuter string `json:"refuter,omitzero"`
}

// Files lists the record's files, and zero values for those that it lacks.
func (r Record) Files() []protocol.File {
	return []protocol.File{r.Formula, r.Portfolio, r.State, r.History, r.Model, r.Proof}
}

// Ledger is one scheduler's right to write records.
type Ledger struct {
	*Store
	// Epoch is the fence's place in the stream, so a later ledger has a greater one.
	Epoch uint64
	// writing is needed since a cluster refuses a write while another depends on the fence.
	writing sync.Mutex
}

// Open moves the fence, after which the broker refuses every earlier ledger's writes,
// and returns all records. One of a later version is an error, and is left alone.
func (s *Store) Open(ctx context.Context, warn func(message string)) (l *Ledger, records []Record, err error) {
	l = &Ledger{Store: s}
	if l.Epoch, err = s.publish(ctx, fenceSubject, nil); err != nil {
		return nil, nil, err
	}
	var texts map[string][]byte
	if err := s.onStream(ctx, func(_ context.Context, stream jetstream.Stream) (err error) {
		texts, err = l.readToFence(ctx, stream)
		return err
	}); err != nil {
		return nil, nil, err
	}
	for id, text := range texts {
		var record Record
		switch err := json.Unmarshal(text, &record); {
		case record.Version > recordVersion:
			return nil, nil, fmt.Errorf("job %s is stored in format version %d, and this Shoal reads version %d", id, record.Version, recordVersion)
		case err != nil || record.Job.ID != id:
			warn(fmt.Sprintf("the stored record of job %s is damaged, and is skipped", id))
		default:
			records = append(records, record)
		}
	}
	return l, records, nil
}

// readToFence may be served by a copy that lags. It is complete once the fence comes by.
func (l *Ledger) readToFence(ctx context.Context, stream jetstream.Stream) (map[string][]byte, error) {
	limited, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	consumer, err := stream.CreateConsumer(limited, jetstream.ConsumerConfig{
		FilterSubjects: []string{l.prefix + "job.*", l.prefix + fenceSubject},
		AckPolicy:      jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: 2 * attemptTime,
	})
	if err != nil {
		return nil, err
	}
	messages, err := consumer.Messages()
	if err != nil {
		return nil, err
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	texts := map[string][]byte{}
	for count := uint64(1); ; count++ {
		message, err := messages.Next(jetstream.NextMaxWait(attemptTime))
		if err != nil {
			return nil, err
		}
		switch about, err := message.Metadata(); {
		case err != nil || about.Sequence.Consumer != count:
			return nil, errors.New("a record was lost on its way")
		case about.Sequence.Stream > l.Epoch:
			return nil, final{ErrFenced}
		case about.Sequence.Stream == l.Epoch:
			return texts, nil
		}
		if id, ok := strings.CutPrefix(message.Subject(), l.prefix+"job."); ok {
			texts[id] = message.Data()
		}
	}
}

func (l *Ledger) write(ctx context.Context, subject string, data []byte) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	_, err := l.publish(ctx, subject, data, jetstream.WithExpectLastSequenceForSubject(l.Epoch, l.prefix+fenceSubject))
	return err
}

// Write returns when the record is on disk.
func (l *Ledger) Write(ctx context.Context, record Record) error {
	record.Version = recordVersion
	text, err := json.Marshal(record)
	if err != nil {
		return err
	}
	return l.write(ctx, "job."+record.Job.ID, text)
}

// Confirm fails if the ledger has been fenced. Removals cannot be, so call it first.
func (l *Ledger) Confirm(ctx context.Context) error { return l.write(ctx, "probe", nil) }

// Forget removes a job's record, and then its files.
func (l *Ledger) Forget(ctx context.Context, id string) error {
	if err := l.purge(ctx, "job."+id); err != nil {
		return err
	}
	return l.purge(ctx, "file."+id+".>")
}
