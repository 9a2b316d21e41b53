package cli

import (
	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
)

// help prints a command's help, wrapped to the terminal.
func (a *app) help(cmd *cobra.Command, _ []string) {
	root := cmd.Root()
	help := view.Help{Command: describeCommand(cmd), GlobalFlags: describeFlags(root.PersistentFlags())}
	if cmd == root {
		help.Usage, help.Flags = "svcplan COMMAND [--help]", nil
		commands := reference(root).Commands
		for _, group := range root.Groups() {
			section := view.Section{Title: group.Title}
			for _, c := range commands {
				if c.Group == group.ID {
					section.Commands = append(section.Commands, c)
				}
			}
			help.Sections = append(help.Sections, section)
		}
	}
	page := a.output()
	page.Unwrapped = false
	help.Text(page)
}
