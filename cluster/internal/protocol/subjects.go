package protocol

import (
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// ReplyPrefix starts the subjects of replies, so that a NATS user needs only "shoal.>".
const ReplyPrefix = "shoal.reply"

// IsReply reports whether a subject is one for replies. Answering on any other would let a
// request publish in its receiver's name.
func IsReply(subject string) bool { return strings.HasPrefix(subject, ReplyPrefix+".") }

var subjectWord = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// HostID names one run of a host. It is never 0.
type HostID uint64

// NewHostID returns a random id.
func NewHostID() HostID {
	var bytes [8]byte
	_, _ = rand.Read(bytes[:]) // It never fails.
	return HostID(binary.LittleEndian.Uint64(bytes[:]) | 1)
}

func (id HostID) String() string { return strconv.FormatUint(uint64(id), 16) }

// NewJobID returns a unique id for one run of a leader.
func NewJobID() string { return rand.Text() }

// CheckName refuses a name for a solve that would not be one word of a subject.
func CheckName(name string) error {
	if !subjectWord.MatchString(name) {
		return fmt.Errorf("a solve's name has 1 to 64 letters, digits, - and _, unlike %q", name)
	}
	return nil
}

// DoorSubject carries knocks to the leader of the solve with this name.
func DoorSubject(name string) string { return "shoal.door." + name }

// NewsSubject carries a leader's invitations to all hosts that have the name.
func NewsSubject(name string) string { return "shoal.news." + name }

// InvitationSubject carries the replies to a host's knocks.
func InvitationSubject(host HostID) string { return "shoal.host." + host.String() + ".invitation" }

// SeatSubject carries the replies to a host's heartbeats.
func SeatSubject(host HostID) string { return "shoal.host." + host.String() + ".seat" }

// HostShelfSubject carries the leader's requests for a host's state.
func HostShelfSubject(host HostID) string { return "shoal.host." + host.String() + ".shelf" }

// HeartbeatSubject carries heartbeats to the leader.
func HeartbeatSubject(job string) string { return "shoal." + job + ".heartbeat" }

// ShelfSubject carries requests for the formula, the state and the history to the leader.
func ShelfSubject(job string) string { return "shoal." + job + ".shelf" }

// RoundSubject carries the root's broadcasts. A host subscribes once for all its nodes.
func RoundSubject(job string) string { return "shoal." + job + ".round" }

// NodeSubject carries the messages for the node at an index of the tree.
func NodeSubject(job string, index int) string {
	return "shoal." + job + ".node." + strconv.Itoa(index)
}

// answerSubject carries answers to the leader.
func answerSubject(job string) string { return "shoal." + job + ".answer" }

// LogSubject carries the hosts' proof logs to the leader.
func LogSubject(job string) string { return "shoal." + job + ".log" }
