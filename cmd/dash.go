package cmd

import "github.com/spf13/cobra"

func newDash() *cobra.Command { return &cobra.Command{Use: "dash", Hidden: true} }
