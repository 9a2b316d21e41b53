package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
)

func (a *app) completionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "completion SHELL",
		Short: "Print the completion script for a shell",
		Long:  "Completes commands, flags, service ids and groups in bash, zsh, fish or powershell.",
		Example: `  source <(svcplan completion bash)
  svcplan completion fish > ~/.config/fish/completions/svcplan.fish`,
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
		Args:      cobra.ExactArgs(1),
	}
	cmd.RunE = a.runs(func(_ context.Context, args []string) (view.Result, error) {
		var script strings.Builder
		var err error
		switch root := cmd.Root(); args[0] {
		case "bash":
			err = root.GenBashCompletionV2(&script, true)
		case "zsh":
			err = root.GenZshCompletion(&script)
		case "fish":
			err = root.GenFishCompletion(&script, true)
		case "powershell":
			err = root.GenPowerShellCompletionWithDesc(&script)
		default:
			return nil, usage("there is no completion for %q", args[0]).Remedy("Use bash, zsh, fish or powershell.")
		}
		return view.Script{Script: script.String()}, err
	})
	return cmd
}
