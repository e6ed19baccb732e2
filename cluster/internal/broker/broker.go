// Package broker runs a NATS server inside the process.
package broker

import (
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

const startTimeout = 30 * time.Second

// Broker opens no port, writes no file and leaves signals alone.
type Broker struct {
	server *server.Server
}

// Start returns a broker that is ready for connections.
func Start() (*Broker, error) {
	s, err := server.NewServer(&server.Options{DontListen: true, NoSigs: true, NoLog: true, NoSystemAccount: true})
	if err != nil {
		return nil, fmt.Errorf("starting the broker: %w", err)
	}
	s.Start()
	b := &Broker{server: s}
	if !s.ReadyForConnections(startTimeout) {
		b.Close()
		return nil, errors.New("the broker did not start")
	}
	return b, nil
}

// Connect returns a connection that never gives up on the broker.
func (b *Broker) Connect() (*nats.Conn, error) {
	conn, err := nats.Connect("",
		nats.InProcessServer(b.server),
		nats.Timeout(startTimeout),
		nats.MaxReconnects(-1),
		// The default prints to standard error. The protocol survives lost messages.
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
	)
	if err != nil {
		return nil, fmt.Errorf("connecting to the broker: %w", err)
	}
	return conn, nil
}

// Close stops the broker. Close its connections first.
func (b *Broker) Close() {
	b.server.Shutdown()
	b.server.WaitForShutdown()
}
