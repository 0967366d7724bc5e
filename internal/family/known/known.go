// Package known finds the family of a server: one of those that come with pipegauge, or a registered one.
package known

import (
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/arcus"
	"github.com/pipegauge/pipegauge/internal/family/memcached"
	"github.com/pipegauge/pipegauge/internal/family/redis"
	"github.com/pipegauge/pipegauge/report"
)

// Families are those that come with pipegauge. Each is listed after the one that it extends.
var Families = []*family.Family{redis.Family, memcached.Family, arcus.Family}

// Family is never nil. That of an unknown server, or of "", has no protocols and no traits.
func Family(server drivers.Server) *family.Family {
	if i := slices.IndexFunc(Families, func(f *family.Family) bool { return f.Server == server }); i >= 0 {
		return Families[i]
	}
	return &family.Family{Server: server, Name: string(server), New: func(b *family.Base) family.Client { return registered{b, Info(server)} }}
}

// Info is the zero value for an unknown server.
func Info(server drivers.Server) drivers.ServerInfo {
	for _, info := range drivers.Servers() {
		if info.Server == server {
			return info
		}
	}
	return drivers.ServerInfo{}
}

// Scheme returns the server that a URL's scheme names, or "", and whether the scheme implies TLS.
func Scheme(scheme string) (server drivers.Server, secure bool) {
	for _, f := range Families {
		if secure = slices.Contains(f.TLSSchemes, scheme); secure || slices.Contains(f.Schemes, scheme) {
			return f.Server, secure
		}
	}
	return Info(drivers.Server(scheme)).Server, false
}

// Describe names the product of a server that was reached as f, which may be of a family that extends f.
func Describe(f *family.Family, stats family.Stats) (p family.Product) {
	for _, other := range Families {
		if other == f || other.Extends == f.Server {
			p = other.Describe(stats)
		}
	}
	if stats["server_name"] == "pipegauge-builtin" {
		p.Name, p.Version = family.Builtin, stats["version"]
	}
	return p
}

// Note explains a run's figures by how its server works, or returns "".
func Note(run *report.Run, target report.Target) string {
	for _, f := range Families {
		if note := f.Note(run, target); note != "" {
			return note
		}
	}
	return ""
}
