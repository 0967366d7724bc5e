//go:build manual

// Command manual writes the man pages and shell completions of a release:
//
//	go run -tags manual ./scripts/manual DIR VERSION
package main

import (
	"log"
	"os"

	"github.com/pipegauge/pipegauge/cmd"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: manual DIR VERSION")
	}
	if err := cmd.WriteManual(os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}
