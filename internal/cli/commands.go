package cli

import "github.com/spf13/cobra"

// commandGroup is one heading of the help, and the commands under it.
type commandGroup struct {
	cobra.Group
	commands []*cobra.Command
}

func (a *app) commandGroups() []commandGroup {
	return []commandGroup{
		{cobra.Group{ID: "change", Title: "Change a machine:"}, []*cobra.Command{
			a.planCommand(), a.applyCommand(), a.driftCommand(), a.destroyCommand(),
			a.generationsCommand(), a.rollbackCommand(), a.renderCommand(),
		}},
		{cobra.Group{ID: "operate", Title: "Operate:"}, []*cobra.Command{
			a.statusCommand(), a.listCommand(), a.timersCommand(), a.historyCommand(), a.logsCommand(),
			a.tryCommand(), a.triggerCommand(), a.emitCommand(), a.queueCommand(), a.cancelCommand(),
			a.pauseCommand(), a.resumeCommand(), a.disableGroupCommand(), a.enableGroupCommand(),
			a.startCommand(), a.stopCommand(), a.restartCommand(), a.reloadCommand(),
			a.heartbeatCommand(), a.metricsCommand(), a.runCommand(),
		}},
		// robot-docs prints the ids, so they do not change.
		{cobra.Group{ID: "mend", Title: "Repair:"}, []*cobra.Command{
			a.doctorCommand(), a.repairCommand(), a.notifyTestCommand(),
		}},
		{cobra.Group{ID: "write", Title: "Write:"}, []*cobra.Command{
			a.initCommand(), a.importCommand(), a.validateCommand(), a.fmtCommand(),
			a.configCommand(), a.nextCommand(), a.graphCommand(), a.schemaCommand(),
			a.addCommand(), a.removeCommand(), a.rpcCommand(),
		}},
		{cobra.Group{ID: "about", Title: "About svcplan:"}, []*cobra.Command{
			a.completionCommand(), a.robotDocsCommand(), a.versionCommand(),
		}},
	}
}
