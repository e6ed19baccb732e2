package schedule

import "slices"

// Job is a job's nodes, by their index.
type Job struct {
	Volume int
	// Members are oldest first, so the first is the root.
	Members []int
	// Cached nodes hold a suspended solver of the job.
	Cached []int
	// Barred has the hosts that cannot run it.
	Barred map[int]bool
}

const free = -1

type assignment struct {
	jobs   []Job
	hostOf []int
	owner  []int
	// spare has each host's nodes that were free at some time.
	spare [][]int
}

// Assign brings each job's members to its volume. hostOf gives each node's host, and
// numbers the hosts from 0. A job loses only what it has too much, the youngest first.
// It gains nodes that have its solver, then those of hosts that have its formula.
func Assign(jobs []Job, hostOf []int) {
	a := assignment{jobs: jobs, hostOf: hostOf, owner: slices.Repeat([]int{free}, len(hostOf))}
	for j := range jobs {
		job := &jobs[j]
		job.Members = slices.DeleteFunc(job.Members, func(node int) bool { return job.Barred[hostOf[node]] })
		job.Members = job.Members[:min(len(job.Members), job.Volume)]
		for _, node := range job.Members {
			a.owner[node] = j
		}
	}
	for node, host := range slices.Backward(hostOf) {
		if host >= len(a.spare) {
			a.spare = append(a.spare, make([][]int, host+1-len(a.spare))...)
		}
		if a.owner[node] == free {
			a.spare[host] = append(a.spare[host], node)
		}
	}
	for j, job := range jobs {
		for _, node := range job.Cached {
			a.take(j, node)
		}
	}
	for j, job := range jobs {
		if len(job.Barred) > 0 {
			a.fillBarred(j)
		}
	}
	for j, job := range jobs {
		for _, node := range job.Members {
			a.takeFrom(j, hostOf[node])
		}
	}
	for j, host := 0, 0; j < len(jobs) && host < len(a.spare); {
		if a.takeFrom(j, host); a.wants(j) && len(jobs[j].Barred) == 0 {
			host++
		} else {
			j++
		}
	}
}

func (a *assignment) wants(j int) bool { return len(a.jobs[j].Members) < a.jobs[j].Volume }

func (a *assignment) take(j, node int) {
	if job := &a.jobs[j]; a.wants(j) && a.owner[node] == free && !job.Barred[a.hostOf[node]] {
		job.Members, a.owner[node] = append(job.Members, node), j
	}
}

func (a *assignment) takeFrom(j, host int) {
	for spare := &a.spare[host]; a.wants(j) && len(*spare) > 0 && !a.jobs[j].Barred[host]; *spare = (*spare)[:len(*spare)-1] {
		a.take(j, (*spare)[len(*spare)-1])
	}
}

// fillBarred may take nodes from jobs that can run anywhere, which then get others.
func (a *assignment) fillBarred(j int) {
	for host := range a.spare {
		a.takeFrom(j, host)
	}
	for node, owner := range slices.Backward(a.owner) {
		if a.wants(j) && owner != free && len(a.jobs[owner].Barred) == 0 && !a.jobs[j].Barred[a.hostOf[node]] {
			other := &a.jobs[owner]
			other.Members, a.owner[node] = slices.DeleteFunc(other.Members, func(member int) bool { return member == node }), free
			a.take(j, node)
		}
	}
}
