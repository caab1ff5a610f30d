// Command iqloop runs radio links as streams of samples over NATS.
package main

import (
	"os"

	"github.com/iqloop/iqloop/cmd"
)

func main() { os.Exit(cmd.Main()) }
