// Package assets holds the chart library that the HTML reports and the service's web page share.
package assets

import "embed"

// Files has uPlot's script, style sheet and licence, in the folder uplot.
//
//go:embed uplot
var Files embed.FS
