package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/shoalsat/shoal/cluster"
	"github.com/shoalsat/shoal/configs"
)

// completeFlags tells the shell what follows each flag, from the value's name in its usage.
// A flag that is not told offers files.
func completeFlags(command *cobra.Command) {
	choices := map[string][]string{"proof-format": proofFormats, "splitter": splitterNames[cluster.Lookahead:]}
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		complete := cobra.FixedCompletions(choices[flag.Name], cobra.ShellCompDirectiveNoFileComp)
		switch value, _ := pflag.UnquoteUsage(flag); {
		case flag.Name == "portfolio" || flag.Name == "members":
			complete = cobra.FixedCompletions(configs.Presets(), cobra.ShellCompDirectiveDefault)
		case value == "DIR":
			complete = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
		case value == "FILE" || value == "":
			return
		}
		_ = command.RegisterFlagCompletionFunc(flag.Name, complete) // Each flag is there, and comes once.
	})
	for _, child := range command.Commands() {
		completeFlags(child)
	}
}

// completeFormula offers files beside the commands, where cobra would offer only the commands.
func completeFormula(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return nil, cobra.ShellCompDirectiveDefault
}
