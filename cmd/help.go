package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/plan"
)

const helpWidth = 80

// usage prints a command's forms, examples, subcommands, and flags by topic.
func usage(cmd *cobra.Command) error {
	w := cmd.OutOrStderr()
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(w, "Usage:\n  %s COMMAND [flags]\n", cmd.CommandPath())
	} else {
		fmt.Fprintf(w, "Usage:\n  %s\n", cmd.UseLine())
	}
	if cmd.HasExample() {
		fmt.Fprintf(w, "\nExamples:\n%s\n", cmd.Example)
	}
	listCommands(w, cmd)
	listFlags(w, cmd)
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(w, "\nSee '%s COMMAND --help' for more.\n", cmd.CommandPath())
	}
	return nil
}

func listCommands(w io.Writer, cmd *cobra.Command) {
	heading := ""
	for _, sub := range cmd.Commands() {
		if !sub.IsAvailableCommand() {
			continue
		}
		if group := cmp.Or(sub.GroupID, "Commands"); group != heading {
			heading = group
			fmt.Fprintf(w, "\n%s:\n", heading)
		}
		hang(w, sub.Name(), 19, sub.Short)
	}
}

func listFlags(w io.Writer, cmd *cobra.Command) {
	byTopic := map[string][]*pflag.Flag{}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if topic := strings.Join(flag.Annotations[plan.TopicAnnotation], ""); !flag.Hidden {
			byTopic[topic] = append(byTopic[topic], flag)
		}
	})
	// A measuring command's own flags are about its output; any other command's come first.
	topics := append([]string{"Flags"}, plan.Topics()...)
	own := "Flags"
	if last := topics[len(topics)-1]; byTopic[last] != nil {
		own = last
	}
	byTopic[own] = append(byTopic[own], byTopic[""]...)
	common := listCommonFlags(w, cmd)
	for _, topic := range topics {
		flags := slices.DeleteFunc(byTopic[topic], func(flag *pflag.Flag) bool { return slices.Contains(common, flag.Name) })
		switch {
		case len(flags) == 0:
		case common != nil:
			nameFlags(w, topic, flags)
		default:
			fmt.Fprintf(w, "\n%s:\n", topic)
			for _, flag := range flags {
				listFlag(w, flag)
			}
		}
	}
}

func listFlag(w io.Writer, flag *pflag.Flag) {
	arg, help := describeFlag(flag)
	name := strings.TrimSpace("--" + flag.Name + " " + arg)
	if flag.Shorthand != "" {
		name = "-" + flag.Shorthand + ", " + name
	}
	hang(w, name, 26, help)
}

// describeFlag gives the name of a flag's argument, and its help with its default.
func describeFlag(flag *pflag.Flag) (arg, help string) {
	arg, help = pflag.UnquoteUsage(flag)
	if !slices.Contains([]string{"", "false", "0", "0s", "[]"}, flag.DefValue) {
		help += " (default " + flag.DefValue + ")"
	}
	return arg, help
}

// hang prints a term, and beside it a text that is wrapped between the given column and the right margin.
func hang(w io.Writer, term string, column int, text string) {
	line := fmt.Sprintf("  %-*s", column-3, term)
	for word := range strings.FieldsSeq(text) {
		if utf8.RuneCountInString(line+" "+word) > helpWidth {
			fmt.Fprintln(w, line)
			line = strings.Repeat(" ", column-1)
		}
		line += " " + word
	}
	fmt.Fprintln(w, line)
}

// takes refuses a wrong number of arguments by showing the command's form.
func takes(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) >= least && len(args) <= most {
			return nil
		}
		_, form, _ := strings.Cut(cmd.Use, " ")
		return fmt.Errorf("%s takes %s, and was given %s", cmd.Name(), form, human.Plural(len(args), "argument"))
	}
}

// noCommand refuses a first argument that is not a command.
func noCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if strings.ContainsAny(args[0], ":@") { // not shown, since it may hold a password
		return errors.New("a command goes before the target, as in 'pipegauge run TARGET'")
	}
	var names []string
	for _, command := range root.Commands() {
		names = append(names, command.Name())
	}
	return unknown(fmt.Sprintf("command %q", args[0]), plan.Nearest(args[0], names))
}

// explainFlagError suggests the flag that was meant, or the commands that have it.
func explainFlagError(cmd *cobra.Command, err error) error {
	if !cmd.HasParent() && cmd.Flags().NArg() > 0 {
		return noCommand(cmd, cmd.Flags().Args())
	}
	missing, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	name := missing.GetSpecifiedName()
	if word := missing.GetSpecifiedShortnames(); word != "" {
		// The rest of the word is not shown, since it may be a password.
		if long, _, _ := strings.Cut(word, "="); cmd.Flags().Lookup(long) != nil {
			return unknown("flag -"+long, "--"+long)
		}
		return unknown("flag -"+name, "")
	}
	var names, others []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	for _, other := range cmd.Root().Commands() {
		if other.Flags().Lookup(name) != nil {
			others = append(others, other.Name())
		}
	}
	if others != nil {
		return fmt.Errorf("--%s is a flag of %s, not of %s", name, strings.Join(others, ", "), cmd.Name())
	}
	if near := plan.Nearest(name, names); near != "" {
		return unknown("flag --"+name, "--"+near)
	}
	return unknown("flag --"+name, "")
}

func unknown(what, near string) error {
	if near != "" {
		what += "; did you mean " + near + "?"
	}
	return errors.New("unknown " + what)
}
