package cli

import "github.com/spf13/cobra"

func (a *app) writeCommands() []*cobra.Command {
	return []*cobra.Command{
		a.initCommand(), a.importCommand(), a.validateCommand(), a.fmtCommand(), a.configCommand(), a.nextCommand(), a.graphCommand(), a.schemaCommand(),
		a.addCommand(), a.removeCommand(), a.rpcCommand(),
	}
}
