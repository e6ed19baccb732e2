package main

import (
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/shoalsat/shoal/cluster"
	"github.com/shoalsat/shoal/cmd/shoal/internal/token"
)

// accessFlags are those that a leader and its hosts share.
type accessFlags struct {
	name, tokenFile      string
	credentials          string
	certificate, key, ca string
}

func (f *accessFlags) declare(set *pflag.FlagSet) {
	set.StringVar(&f.name, "name", "", "the `NAME` of the solve or service, if several share a broker")
	f.declareSecrets(set)
}

func (f *accessFlags) declareSecrets(set *pflag.FlagSet) {
	set.StringVar(&f.tokenFile, "token-file", "", "read the token from `FILE`, not from $"+token.Variable)
	set.StringVar(&f.credentials, "creds", "", "log in to your own broker with a NATS credentials `FILE`")
	set.StringVar(&f.certificate, "tls-cert", "", "this host's TLS certificate `FILE`")
	set.StringVar(&f.key, "tls-key", "", "that certificate's key `FILE`")
	set.StringVar(&f.ca, "tls-ca", "", "trust a broker that the authority in `FILE` vouches for")
}

func (f *accessFlags) access() (cluster.Access, error) {
	secret, err := token.Find(f.tokenFile)
	return cluster.Access{Token: secret, CredentialsFile: f.credentials, CertificateFile: f.certificate, KeyFile: f.key, CAFile: f.ca}, err
}

// forHosts returns the leader's flags that a host needs too, apart from the token.
func (f *accessFlags) forHosts(ownBroker bool) (arguments []string) {
	if f.name != "" {
		arguments = append(arguments, "--name", f.name)
	}
	files := [][2]string{{"--creds", f.credentials}, {"--tls-ca", f.ca}}
	if !ownBroker {
		files = append(files, [2]string{"--tls-cert", f.certificate}, [2]string{"--tls-key", f.key})
	}
	for _, file := range files {
		if file[1] != "" {
			arguments = append(arguments, file[0], absolute(file[1]))
		}
	}
	return arguments
}

func absolute(path string) string {
	if whole, err := filepath.Abs(path); err == nil {
		return whole
	}
	return path
}
