// Package remote starts "shoal join" on other hosts over ssh.
package remote

import (
	"fmt"
	"net"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Host is a line of a hosts file.
type Host struct {
	// destination is what ssh takes: a name or address, perhaps after "user@".
	destination string
	// Threads is 0 for all of the host's CPUs.
	Threads int
}

// validDestination keeps a line from passing for an option of ssh.
var validDestination = regexp.MustCompile(`^(\w[\w.-]*@)?[\w:][\w.:%-]*$`)

// ReadHosts returns the hosts in a file, each once and without this one, since
// batch systems list every host of a job and often once for each core.
func ReadHosts(path string) ([]Host, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("--hosts: %w", err)
	}
	var hosts []Host
	listed := ownNames()
	for i, line := range strings.Split(strings.TrimPrefix(string(text), "\uFEFF"), "\n") {
		line, _, _ = strings.Cut(line, "#")
		fields := strings.Fields(line)
		if len(fields) == 0 {
			continue
		}
		host, err := parseHost(fields)
		if err != nil {
			return nil, fmt.Errorf("--hosts: %s:%d: %w", path, i+1, err)
		}
		if name := strings.ToLower(host.name()); !slices.Contains(listed, name) {
			hosts, listed = append(hosts, host), append(listed, name)
		}
	}
	return hosts, nil
}

func parseHost(fields []string) (Host, error) {
	host := Host{destination: fields[0]}
	if !validDestination.MatchString(host.destination) {
		return host, fmt.Errorf("%.60q is no host name or address", host.destination)
	}
	for _, field := range fields[1:] {
		key, value, _ := strings.Cut(field, "=")
		threads, err := strconv.Atoi(value)
		if key != "threads" && key != "slots" || err != nil || threads < 1 {
			return host, fmt.Errorf("a host may be followed by threads=N or slots=N, but not by %.60q", field)
		}
		host.Threads = threads
	}
	return host, nil
}

func (h Host) name() string { return h.destination[strings.IndexByte(h.destination, '@')+1:] }

// ownNames leaves out loopback: whoever lists that wants a second process here.
func ownNames() (names []string) {
	if name, err := os.Hostname(); err == nil && name != "localhost" {
		short, _, _ := strings.Cut(name, ".")
		names = append(names, strings.ToLower(name), strings.ToLower(short))
	}
	addresses, _ := net.InterfaceAddrs() // At worst this host is started twice.
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && !network.IP.IsLoopback() {
			names = append(names, network.IP.String())
		}
	}
	return names
}

// OwnAddress returns the address under which the host sees this one, if it is known
// by an address itself. Clusters without name service list their hosts so.
func (h Host) OwnAddress() (address string, ok bool) {
	ip := net.ParseIP(h.name())
	if ip == nil {
		return "", false
	}
	// Connecting a UDP socket picks the route, and sends nothing.
	conn, err := net.DialUDP("udp", nil, &net.UDPAddr{IP: ip, Port: 22})
	if err != nil {
		return "", false
	}
	defer conn.Close()
	address, _, err = net.SplitHostPort(conn.LocalAddr().String())
	return address, err == nil
}
