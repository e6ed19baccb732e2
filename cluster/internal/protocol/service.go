package protocol

import (
	"crypto/rand"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/shoalsat/shoal/cluster/internal/parcel"
)

// MaxServiceNodes is the most nodes of one host in a service, so that its orders fit a frame.
const MaxServiceNodes = 1024

var (
	serviceJobID = regexp.MustCompile(`^[a-z2-7]{12}$`)
	fileName     = regexp.MustCompile(`^[a-z2-7]{12}\.[a-z]+-[A-Z2-7]{8}$`)
)

// NewServiceJobID returns an id that is short enough to type. A client chooses it, so
// that it can repeat a submission.
func NewServiceJobID() string { return strings.ToLower(rand.Text()[:12]) }

// IsServiceJobID reports whether NewServiceJobID could have returned the text.
func IsServiceJobID(text string) bool { return serviceJobID.MatchString(text) }

// RequestSubject carries clients' requests to the scheduler of the service with this name.
func RequestSubject(service string) string { return "shoal.service." + service + ".request" }

// ReportSubject carries hosts' reports to it.
func ReportSubject(service string) string { return "shoal.service." + service + ".report" }

// OrdersSubject carries its orders to a host.
func OrdersSubject(host HostID) string { return "shoal.host." + host.String() + ".orders" }

// File names a parcel in a service's store. The zero value is no file.
type File struct {
	Name   string `json:"name"`
	Words  uint64 `json:"words"`
	Digest string `json:"digest"`
}

// BelongTo reports whether each of the files is either none or one of the job's.
func BelongTo(job string, files ...File) bool {
	return !slices.ContainsFunc(files, func(f File) bool {
		return f != File{} && (!fileName.MatchString(f.Name) || !strings.HasPrefix(f.Name, job+".") || f.Words > parcel.MaxWords)
	})
}

// Orders say all that a host should be doing. They follow each change and each report.
type Orders struct {
	Version uint64
	// Epoch grows with each scheduler, and Sequence with each of its orders.
	Epoch, Sequence uint64
	// Tasks has one for each node.
	Tasks []Task
	// Ended lists jobs whose solvers the host should drop.
	Ended []string
}

func (o Orders) valid() bool {
	return o.Version == Version && !slices.ContainsFunc(o.Tasks, func(t Task) bool { return t.Job != "" && !t.valid() })
}

func (t Task) valid() bool {
	return IsServiceJobID(t.Job) && BelongTo(t.Job, t.Formula, t.Portfolio, t.State, t.History, t.Query) &&
		1 <= t.Threads && t.Position < t.Size && max(t.Size, t.FirstThread, t.Threads) <= math.MaxInt32
}

// Task is a node's part in a job. The zero value leaves it idle.
type Task struct {
	Job                                string
	Formula, Portfolio, State, History File
	// Query is set for a session.
	Query File
	// Preset is the portfolio unless there is a file of it.
	Preset                     string
	Seed, FirstThread, Threads uint64
	Alone, Logging             bool
	// Epoch is that of the orders. The rest is as in a Seat.
	Epoch, Term, Position, Size uint64
	// Donor, unless 0, has a history worth fetching.
	Donor HostID
	// SaveEvery is the time between checkpoints in nanoseconds, or 0 for the default.
	SaveEvery uint64
}

// Report is a host's heartbeat in a service. One is enough to bring a new scheduler up to date.
type Report struct {
	Version uint64
	Host    HostID
	Name    string
	Nodes   []NodeReport
	Jobs    []JobReport
	// Busy is the nanoseconds that its nodes have searched since the last report, added up.
	Busy           uint64
	Memory, Budget uint64
	BudgetSource   string
	// Events are the guard's decisions since the last report.
	Events  []string
	Leaving bool
}

// NodeReport is a node with the job of its task, and those of its suspended solvers.
type NodeReport struct {
	Threads, Running      uint64
	Job                   string
	FirstThread, Position uint64
	Cached                []string
	// NoRoom says that other work leaves no memory for the task.
	NoRoom bool
}

// JobReport is a solver's news since the last report.
type JobReport struct {
	Job                      string
	Effort                   Effort
	Rounds, Shared, Filtered uint64
	PeakMemory               uint64
	// Began is when the search did, in Unix nanoseconds.
	Began          uint64
	Resumed        bool
	State, History File
	// The rest is repeated until the job has ended.
	Answered, Satisfiable bool
	Configuration         string
	// For a session, Query is what is answered, and Model has the core if it is not satisfiable.
	Model, Query File
	// Failure is why this host cannot run the job: for good, unless NoRoom.
	Failure             string
	OutOfMemory, NoRoom bool
}

func (r Report) valid() bool {
	return r.Version == Version && r.Host != 0 && len(r.Name) <= maxNameLength && 1 <= len(r.Nodes) && len(r.Nodes) <= MaxServiceNodes &&
		!slices.ContainsFunc(r.Nodes, func(n NodeReport) bool {
			return n.Threads < 1 || n.Threads > MaxThreads || n.Running > n.Threads || n.FirstThread > math.MaxInt32
		}) &&
		!slices.ContainsFunc(r.Jobs, func(j JobReport) bool { return !BelongTo(j.Job, j.State, j.History, j.Model) })
}
