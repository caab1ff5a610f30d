package cmd

import (
	"fmt"

	"github.com/spf13/cobra"
)

func checkCommand() *cobra.Command {
	var flags configFlags
	c := &cobra.Command{
		Use:   "check CONFIG",
		Short: "Validate a config and its files, and print it with every default",
		RunE: func(_ *cobra.Command, args []string) error {
			link, err := flags.check(args[0])
			if err != nil {
				return err
			}
			if err := link.CheckFiles(); err != nil {
				return err
			}
			newConsole(true, 0).warnings(link)
			settings := link.Describe()
			if flags.json {
				byPath := map[string]string{}
				for _, s := range settings {
					byPath[s.Path] = s.Value
				}
				return printJSON(byPath)
			}
			if !flags.quiet {
				for _, s := range settings {
					fmt.Printf("%-32s %s\n", s.Path, s.Value)
				}
			}
			fmt.Println("ok")
			return nil
		},
	}
	flags.add(c)
	return c
}
