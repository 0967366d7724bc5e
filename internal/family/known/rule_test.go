package known

import (
	"go/scanner"
	"go/token"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

// mayName lists where a family may be named, by the start of the path.
var mayName = []string{
	"drivers/", "internal/family/", "internal/testserver/", "scripts/", ".",
	"internal/builtin/", "cmd/builtin.go", // the built-in server plays each of them
	"cmd/gen.go",                 // writes Redis commands, and has no target
	"internal/compat/memtier.go", // reads the values of memtier_benchmark's --protocol, before there is a target
}

// A branch on a server's name is wrong for the next family, and for every registered server.
func TestOnlyFamiliesAndDriversNameAFamily(t *testing.T) {
	root, files := os.DirFS(testserver.Root()), 0
	err := fs.WalkDir(root, ".", func(path string, _ fs.DirEntry, err error) error {
		allowed := slices.ContainsFunc(mayName, func(start string) bool { return strings.HasPrefix(path, start) })
		if err != nil || allowed || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") || strings.Contains(path, "test/") {
			return err
		}
		source, err := fs.ReadFile(root, path)
		for _, place := range familiesNamedIn(path, source) {
			t.Errorf("%s names a family; give family.Family a trait, or family.Client a method", place)
		}
		files++
		return err
	})
	if err != nil || files < 100 {
		t.Errorf("read %d files: %v", files, err)
	}
	const asks = `s == drivers.Redis; p != "ARCUS"; case "memcached": x = arcus.Family; format = "memcached" // drivers.Arcus`
	if got := familiesNamedIn("", []byte(asks)); len(got) != 4 {
		t.Errorf("found %v in %s", got, asks)
	}
}

// familiesNamedIn finds their constants and packages, and their names where those are compared.
func familiesNamedIn(path string, source []byte) (places []token.Position) {
	var s scanner.Scanner
	file := token.NewFileSet().AddFile(path, -1, len(source))
	s.Init(file, source, nil, 0)
	var previous token.Token
	var qualifier string
	for {
		at, kind, text := s.Scan()
		if kind == token.EOF {
			return places
		}
		isName := func(text string) bool { return Info(drivers.Server(strings.ToLower(text))).Server != "" }
		unquoted, _ := strconv.Unquote(text)
		if previous == token.PERIOD && (qualifier == "drivers" && isName(text) || isName(qualifier) && text == "Family") ||
			isName(unquoted) && (previous == token.EQL || previous == token.NEQ || previous == token.CASE) {
			places = append(places, file.Position(at))
		}
		if previous = kind; kind != token.PERIOD {
			qualifier = text
		}
	}
}

func TestEveryFamilyIsAServerWhoseSchemesAreTaken(t *testing.T) {
	if servers := drivers.Servers(); len(servers) != len(Families) {
		t.Fatalf("the servers are %v", servers)
	}
	schemes := []string{"tcp", "tls", "unix", "", "Toy", "toy+tls"}
	for i, f := range Families {
		if info := drivers.Servers()[i]; info.Server != f.Server || info.Port == 0 {
			t.Errorf("%s has %+v", f.Name, info)
		}
		schemes = slices.Concat(schemes, []string{string(f.Server)}, f.Schemes, f.TLSSchemes)
	}
	greedy := anyServer{}
	for _, scheme := range schemes {
		greedy.servers = append(greedy.servers, drivers.Server(scheme))
	}
	if _, err := drivers.Lookup("any"); err != nil { // else the test is being repeated
		drivers.Register(greedy)
	}
	refuses := func(server drivers.Server, want string) {
		defer func() {
			if got, _ := recover().(string); !strings.Contains(got, want) {
				t.Errorf("registering %q: %q", server, got)
			}
		}()
		drivers.RegisterServer(drivers.ServerInfo{Server: server, Driver: "any"})
	}
	for _, server := range greedy.servers {
		refuses(server, "malformed or taken")
	}
	refuses("unlisted", "no driver")
}

type anyServer struct {
	drivers.Driver
	servers []drivers.Server
}

func (d anyServer) Info() drivers.Info { return drivers.Info{Name: "any", Servers: d.servers} }
