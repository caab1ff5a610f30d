package cmd

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/internal/catalog"
	"github.com/iqloop/iqloop/internal/model"
	"github.com/iqloop/iqloop/internal/suggest"
)

func listCommand() *cobra.Command {
	var asJSON bool
	c := &cobra.Command{
		Use:     "list [NAME]",
		Short:   "List examples, codes, stages and models, or show one with its parameters",
		Example: "  iqloop list\n  iqloop list awgn\n  iqloop list feedback > mine.yaml",
		Args:    cobra.MaximumNArgs(1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			all, _ := catalog.All() // nothing to offer is the only way to fail here
			return entryNames(all), cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(_ *cobra.Command, args []string) error {
			entries, err := catalog.All()
			brief := len(args) == 0 || slices.Contains(catalog.Kinds(), strings.TrimSuffix(args[0], "s"))
			if err == nil && len(args) > 0 {
				entries, err = named(entries, args[0])
			}
			switch {
			case err != nil:
				return err
			case asJSON:
				return printJSON(entries)
			case brief:
				fmt.Print(summaries(entries))
			default:
				fmt.Print(details(entries))
			}
			return nil
		},
	}
	c.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return c
}

func entryNames(entries []catalog.Entry) (names []string) {
	for _, e := range entries {
		names = append(names, e.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// named picks the entries of a name or a kind, or describes a model file.
func named(all []catalog.Entry, name string) ([]catalog.Entry, error) {
	found := slices.DeleteFunc(slices.Clone(all), func(e catalog.Entry) bool {
		return e.Name != name && e.Kind != strings.TrimSuffix(name, "s")
	})
	if len(found) > 0 {
		return found, nil
	}
	if _, err := os.Stat(name); err != nil {
		return nil, fmt.Errorf("nothing is called %q%s", name, suggest.Nearest(name, entryNames(all)))
	}
	f, err := model.Open(name)
	if err != nil {
		return nil, err
	}
	return []catalog.Entry{catalog.Model(f)}, nil
}

func summaries(entries []catalog.Entry) string {
	var text strings.Builder
	for i, e := range entries {
		if i == 0 || e.Kind != entries[i-1].Kind {
			fmt.Fprintf(&text, "\n%ss\n", e.Kind)
		}
		first, _, _ := strings.Cut(e.Help, ". ")
		fmt.Fprintf(&text, "  %-24s %s\n", e.Name, strings.TrimSuffix(first, "."))
	}
	return text.String()[1:] + "\n`iqloop list NAME` shows parameters, or prints an example.\n"
}

// details prints what shares an example's name as comments, so that the output
// can always be saved as that example.
func details(entries []catalog.Entry) string {
	var example string
	var text strings.Builder
	for _, e := range entries {
		if e.Kind == "example" {
			example = e.Text
			continue
		}
		fmt.Fprintf(&text, "\n%s %s\n%s\n%s", e.Kind, e.Name, e.Help, e.Text)
		for _, p := range e.Params {
			usual := ""
			if strings.HasPrefix(p.Default, "required") {
				usual = "; " + p.Default
			} else if p.Default != "" {
				usual = "; default " + p.Default
			}
			if p.Live {
				usual += "; live"
			}
			fmt.Fprintf(&text, "  %-18s %s\n  %-18s (%s%s)\n", p.Name, p.Help, "", p.Range, usual)
		}
	}
	if example == "" {
		return text.String()[1:]
	}
	for line := range strings.Lines(text.String()) {
		example += strings.TrimRight("# "+line, " \n") + "\n"
	}
	return example
}
