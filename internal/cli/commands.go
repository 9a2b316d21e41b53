package cli

import "github.com/spf13/cobra"

func (a *app) changeCommands() []*cobra.Command { return nil }

func (a *app) mendCommands() []*cobra.Command { return nil }

func (a *app) aboutCommands() []*cobra.Command { return []*cobra.Command{a.versionCommand()} }
