package main

import (
	"compress/gzip"
	"errors"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"shoal-bench": main})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:  "testdata",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "gzip": compress},
	})
}

// exits CODE COMMAND... runs the command and checks its exit code.
func exits(script *testscript.TestScript, _ bool, arguments []string) {
	code := 0
	err := script.Exec(arguments[1], arguments[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code = exit.ExitCode()
	} else {
		script.Check(err)
	}
	if strconv.Itoa(code) != arguments[0] {
		script.Fatalf("exit code %d", code)
	}
}

// compress replaces a file by its gzip archive, under the same name.
func compress(script *testscript.TestScript, _ bool, arguments []string) {
	content := script.ReadFile(arguments[0])
	file, err := os.Create(script.MkAbs(arguments[0]))
	script.Check(err)
	archive := gzip.NewWriter(file)
	_, err = archive.Write([]byte(content))
	script.Check(errors.Join(err, archive.Close(), file.Close()))
}
