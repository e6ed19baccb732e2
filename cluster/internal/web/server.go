// Package web serves a service's dashboard, JSON routes and metrics.
//
// The token travels only in the Authorization header, which no other site can make a
// browser send. A cookie would also go to every other port of a shared machine.
package web

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/api"
	"github.com/shoalsat/shoal/cluster/internal/client"
)

const (
	headerTime, idleTime = 15 * time.Second, 2 * time.Minute
	// healthTime is how long a probe waits for the scheduler.
	healthTime = 2 * time.Second
)

// Config is what a Server is made from.
type Config struct {
	Address, Token string
	// CertificateFile and KeyFile make it speak TLS.
	CertificateFile, KeyFile string
	Client                   *client.Client
	// MaxLiterals and WatchMemory, which returns an error when memory runs out, end the reading of an upload.
	MaxLiterals int
	WatchMemory func(context.Context) error
}

// Server answers until it is closed.
type Server struct {
	Config
	http     *http.Server
	listener net.Listener
	done     chan struct{}
}

// Listen starts a server.
func Listen(config Config) (*Server, error) {
	listener, err := net.Listen("tcp", config.Address)
	if err != nil {
		return nil, fmt.Errorf("the dashboard: %w", err)
	}
	if config.CertificateFile != "" {
		certificate, err := tls.LoadX509KeyPair(config.CertificateFile, config.KeyFile)
		if err != nil {
			_ = listener.Close()
			return nil, fmt.Errorf("the dashboard: %w", err)
		}
		listener = tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12})
	}
	s := &Server{Config: config, listener: listener, done: make(chan struct{})}
	s.http = &http.Server{Handler: s.routes(), ReadHeaderTimeout: headerTime, IdleTimeout: idleTime, ErrorLog: log.New(io.Discard, "", 0)}
	go func() {
		defer close(s.done)
		_ = s.http.Serve(listener) // It tries on until it is closed.
	}()
	return s, nil
}

// Port is the port that the server listens on.
func (s *Server) Port() int {
	address, _ := s.listener.Addr().(*net.TCPAddr)
	return address.Port
}

// Close cuts all requests short.
func (s *Server) Close() {
	_ = s.http.Close() // Nobody is left to tell.
	<-s.done
}

func (s *Server) routes() http.Handler {
	guarded := http.NewServeMux()
	guarded.Handle("GET /metrics", s.metrics())
	for pattern, handle := range map[string]route{
		"GET /api/status": s.status, "GET /api/timeline": s.timeline, "GET /api/jobs": s.list, "POST /api/jobs": s.submit,
		"GET /api/jobs/{id}": s.job, "GET /api/jobs/{id}/result": s.result, "POST /api/jobs/{id}/cancel": s.cancel,
		"GET /api/jobs/{id}/proof": s.proof,
	} {
		guarded.Handle(pattern, handle)
	}
	page := newPage()
	return http.NewCrossOriginProtection().Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Referrer-Policy", "no-referrer")
		status := http.StatusOK
		if r.URL.Path != "/healthz" && !s.admits(r) {
			status = http.StatusUnauthorized
			w.Header().Set("WWW-Authenticate", `Bearer realm="shoal"`)
		}
		switch {
		case r.URL.Path == "/healthz":
			s.health(w, r)
		case r.URL.Path == "/":
			page.serve(w, status) // It holds no data, and asks for the token.
		case status != http.StatusOK:
			writeError(w, status, `the token is missing or wrong; send it as "Authorization: Bearer TOKEN"`)
		default:
			guarded.ServeHTTP(w, r)
		}
	}))
}

func (s *Server) admits(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	given, wanted := sha256.Sum256([]byte(token)), sha256.Sum256([]byte(s.Token))
	return strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(given[:], wanted[:]) == 1
}

// health needs no token, since probes have none. It tells only whether a scheduler replies.
func (s *Server) health(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), healthTime)
	defer cancel()
	if _, err := s.Client.Ask(ctx, api.Request{Verb: api.Timeline, Since: time.Now().Add(time.Hour)}); err != nil {
		http.Error(w, "no scheduler", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}
