// Neighbour is another program on a shared machine: it takes memory, stays and goes.
package main

import (
	"flag"
	"runtime"
	"time"
)

func main() {
	mebibytes := flag.Int("mebibytes", 100, "how much to take")
	stay := flag.Duration("stay", time.Second, "how long to keep it")
	flag.Parse()
	memory := make([]byte, *mebibytes<<20)
	for page := 0; page < len(memory); page += 4096 {
		if memory[page] = 1; page%(1<<20) == 0 {
			time.Sleep(10 * time.Millisecond) // 100 MiB a second
		}
	}
	time.Sleep(*stay)
	runtime.KeepAlive(memory)
}
