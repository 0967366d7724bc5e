//go:build linux

package e2e_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// expectRelease checks that a binary knows its version and needs nothing from the checkout.
func expectRelease(t *testing.T, binary, version string) {
	t.Helper()
	if got := runElsewhere(t, binary, "--version").expect(t, 0).stdout; got != "pipegauge version "+version+"\n" {
		t.Errorf("--version gives %q", got)
	}
	page := filepath.Join(t.TempDir(), "result.html")
	table := runElsewhere(t, binary, "compare --requests 100 --keys 5 --elements 5 --repeat 1 --out "+page).expect(t, 0).stdout
	for _, driver := range []string{"unpipelined", "resp-pipeline", "arcus-pipe", "binary-quiet"} {
		if !strings.Contains(table, driver) || !strings.Contains(contentOf(t, page), driver) {
			t.Errorf("compare, or its page, lacks %s:\n%s", driver, table)
		}
	}
}

func TestReleaseArchiveAndPackage(t *testing.T) {
	t.Parallel()
	dpkg := testserver.Binary(t, "dpkg-deb")
	root, dist := testserver.Root(), t.TempDir()
	// With the flags of an ordinary build, only the link is left to do.
	env := []string{"DIST=" + dist,
		"RELEASE_GOFLAGS=-buildvcs=false " + os.Getenv("GOFLAGS"), "RELEASE_CGO=" + runTool(t, root, nil, "go", "env", "CGO_ENABLED")}
	runTool(t, dist, env, filepath.Join(root, "scripts", "release"), "v1.2.3-rc.1", "linux/"+runtime.GOARCH)
	if checked := runTool(t, dist, nil, "sha256sum", "-c", "SHA256SUMS"); strings.Count(checked, "\n") != 1 {
		t.Errorf("the checksums are not those of two files:\n%s", checked)
	}

	name, deb := "pipegauge_1.2.3-rc.1_linux_"+runtime.GOARCH, "pipegauge_1.2.3~rc.1_"+runtime.GOARCH+".deb"
	runTool(t, dist, nil, "tar", "-xzf", name+".tar.gz")
	runTool(t, dist, nil, dpkg, "--extract", deb, "root")
	expectRelease(t, filepath.Join(dist, "root/usr/bin/pipegauge"), "v1.2.3-rc.1")
	runTool(t, dist, nil, "cmp", name+"/pipegauge", "root/usr/bin/pipegauge")
	runTool(t, dist, nil, "gunzip", "root/usr/share/man/man1/pipegauge-run.1.gz")
	for file, phrases := range map[string][]string{
		name + "/THIRD_PARTY_LICENSES":                         {"The Go Authors", "spf13/cobra", "Apache License", "uplot/LICENSE", "CC BY 4.0"},
		name + "/man/pipegauge-capacity.1":                     {"pipegauge v1.2.3-rc.1", "p99<2ms"},
		name + "/completions/_pipegauge":                       {"#compdef pipegauge"},
		"root/usr/share/doc/pipegauge/copyright":               {"The pipegauge authors", "uplot/LICENSE"},
		"root/usr/share/man/man1/pipegauge-run.1":              {"--key-dist"},
		"root/usr/share/bash-completion/completions/pipegauge": {"__start_pipegauge"},
	} {
		for _, phrase := range phrases {
			if !strings.Contains(contentOf(t, filepath.Join(dist, file)), phrase) {
				t.Errorf("%s lacks %q", file, phrase)
			}
		}
	}
	if linked := runTool(t, dist, nil, "go", "version", "-m", name+"/pipegauge"); strings.Contains(linked, "md2man") {
		t.Errorf("the writer of man pages is in the binary:\n%s", linked)
	}
}

func TestReleaseRefusesBadArguments(t *testing.T) {
	t.Parallel()
	taken := filepath.Dir(tempFile(t, "earlier", ""))
	for args, cause := range map[string]string{"1.2": "v1.2.3", "v1.2.3 plan9/386": "plan9/386", "v1.2.3 darwin/arm64": "not empty"} {
		release := exec.Command(filepath.Join(testserver.Root(), "scripts", "release"), strings.Fields(args)...)
		release.Env = append(os.Environ(), "DIST="+taken)
		if out, err := release.CombinedOutput(); err == nil || !strings.Contains(string(out), cause) {
			t.Errorf("release %s: %v: %s", args, err, out)
		}
	}
}

// TestGoInstallFromGit installs the last commit. Git is pointed at a local clone, and the module cache serves the dependencies.
func TestGoInstallFromGit(t *testing.T) {
	if os.Getenv("PIPEGAUGE_TEST_INSTALL") != "1" {
		t.Skip("go install compiles everything anew: PIPEGAUGE_TEST_INSTALL=1 runs it")
	}
	t.Parallel()
	git, dir := testserver.Binary(t, "git"), t.TempDir()
	runTool(t, dir, nil, git, "clone", "--bare", "--no-tags", testserver.Root(), "origin")
	runTool(t, dir, nil, git, "-C", "origin", "tag", "v1.2.3")
	runTool(t, dir, []string{
		"GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://" + dir + "/origin.insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
		"GOPROXY=file://" + runTool(t, dir, nil, "go", "env", "GOMODCACHE") + "/cache/download",
		"GONOPROXY=" + module, "GOSUMDB=off", "GOMODCACHE=" + dir + "/modules", "GOBIN=" + dir,
		"GOFLAGS=-modcacherw -trimpath", "CGO_ENABLED=0", // shares its build cache with a release
	}, "go", "install", module+"/cmd/pipegauge@v1.2.3")
	expectRelease(t, filepath.Join(dir, "pipegauge"), "v1.2.3")
}
