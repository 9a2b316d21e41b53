package cli

import "github.com/spf13/cobra"

func (a *app) writeCommands() []*cobra.Command { return nil }
