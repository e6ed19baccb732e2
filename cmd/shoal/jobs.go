package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/shoalsat/shoal/cluster"
	"github.com/shoalsat/shoal/cluster/job"
	"github.com/shoalsat/shoal/cmd/shoal/internal/listing"
	"github.com/shoalsat/shoal/cmd/shoal/internal/text"
)

func withJSON(command *cobra.Command) *listing.Printer {
	printer := &listing.Printer{Stream: os.Stdout}
	command.Flags().BoolVar(&printer.JSON, "json", false, "print JSON")
	return printer
}

func newJobsCommand() *cobra.Command {
	command := &cobra.Command{Use: "jobs [flags]", Short: "List a service's jobs", Args: cobra.NoArgs}
	printer := withJSON(command)
	return onService(command, func(ctx context.Context, client *cluster.Client, _ []string) error {
		jobs, err := client.Jobs(ctx)
		if err != nil {
			return err
		}
		return printer.Jobs(jobs)
	})
}

func newStatusCommand() *cobra.Command {
	command := &cobra.Command{Use: "status [flags] [ID]", Short: "Show a service's hosts, or one job", Args: takes(0, 1, "at most one job's id")}
	printer := withJSON(command)
	return onService(command, func(ctx context.Context, client *cluster.Client, ids []string) error {
		if len(ids) > 0 {
			j, err := client.Job(ctx, ids[0])
			if err != nil {
				return err
			}
			return printer.Job(j)
		}
		status, err := client.Status(ctx)
		if err != nil {
			return err
		}
		return printer.Status(status)
	})
}

func newCancelCommand() *cobra.Command {
	command := &cobra.Command{Use: "cancel [flags] ID...", Short: "Cancel jobs", Args: takes(1, 0, "the ids of jobs")}
	printer := withJSON(command)
	return onService(command, func(ctx context.Context, client *cluster.Client, ids []string) (failures error) {
		for _, id := range ids {
			j, err := client.Cancel(ctx, id)
			if err == nil && j.State != job.Cancelled {
				fmt.Fprint(os.Stderr, text.Message("warning", fmt.Sprintf("job %s had already ended: %s", id, j.Result)))
			}
			if err == nil && printer.JSON {
				err = printer.Job(j)
			}
			if failures = errors.Join(failures, err); err != nil && !errors.Is(err, job.ErrNotFound) {
				break
			}
		}
		return failures
	})
}
