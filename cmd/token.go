package cmd

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
)

const tokenVariable = "PIPEGAUGE_TOKEN"

// tokenFlags give the secret that a service and its clients share.
type tokenFlags struct{ text, file string }

func (f *tokenFlags) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.text, "token", "", "the service's token as `TEXT`; other users of this machine can see it, so prefer $"+tokenVariable)
	cmd.Flags().StringVar(&f.file, "token-file", "", "take the service's token from this `FILE`")
}

// read returns "" only if no token was asked for: an empty one must not leave a service open.
func (f *tokenFlags) read(cmd *cobra.Command) (string, error) {
	source, token := "$"+tokenVariable, os.Getenv(tokenVariable)
	switch asText, asFile := cmd.Flags().Changed("token"), cmd.Flags().Changed("token-file"); {
	case asText && asFile:
		return "", errors.New("give only one of --token and --token-file")
	case asText:
		source, token = "--token", f.text
	case asFile:
		content, err := os.ReadFile(f.file)
		if err != nil {
			return "", fmt.Errorf("--token-file: %w", err)
		}
		source, token = "--token-file", strings.TrimPrefix(string(content), "\ufeff")
	case token == "":
		return "", nil
	}
	if token = strings.TrimSpace(token); token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("%s: a token is one word of printable ASCII, and cannot be empty", source)
	}
	return token, nil
}
