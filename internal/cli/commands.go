package cli

import "github.com/spf13/cobra"

func (a *app) changeCommands() []*cobra.Command {
	return []*cobra.Command{
		a.planCommand(), a.applyCommand(), a.driftCommand(), a.destroyCommand(),
		a.generationsCommand(), a.rollbackCommand(), a.renderCommand(),
	}
}

func (a *app) repairCommands() []*cobra.Command {
	return []*cobra.Command{a.doctorCommand(), a.repairCommand()}
}

func (a *app) aboutCommands() []*cobra.Command {
	return []*cobra.Command{a.completionCommand(), a.robotDocsCommand(), a.versionCommand()}
}
