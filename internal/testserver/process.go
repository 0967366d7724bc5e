package testserver

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

// patience bounds every wait. It is long because tests share few cores.
const patience = 60 * time.Second

// Process is a program that runs until the test ends.
type Process struct {
	Dir string // its working folder

	t             testing.TB
	network, addr string
	argv          []string
	process       *os.Process
	exited        chan struct{}
}

// Start runs a program, and waits until it accepts connections at addr, unless that is empty.
func Start(t testing.TB, network, addr, program string, args ...string) *Process {
	t.Helper()
	p := &Process{Dir: t.TempDir(), t: t, network: network, addr: addr, argv: append([]string{program}, args...)}
	t.Cleanup(p.Kill)
	p.start()
	return p
}

func (p *Process) start() {
	p.t.Helper()
	log, err := os.Create(p.logPath())
	if err != nil {
		p.t.Fatal(err)
	}
	defer log.Close()
	cmd := exec.Command(p.argv[0], p.argv[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = p.Dir, log, log, dieWithParent()
	started, exited := make(chan error), make(chan struct{})
	go func() {
		// Linux kills the child when the thread that started it ends, so keep that thread.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(exited)
		started <- cmd.Start()
		_ = cmd.Wait()
	}()
	if err := <-started; err != nil {
		p.t.Fatal(err)
	}
	p.process, p.exited = cmd.Process, exited
	if p.addr != "" {
		Eventually(p.t, p.argv[0]+" to listen on "+p.addr, p.listening)
	}
}

func (p *Process) listening() bool {
	select {
	case <-p.exited:
		p.t.Fatalf("%q ended at once:\n%s", p.argv, p.Log())
	default:
	}
	conn, err := net.DialTimeout(p.network, p.addr, time.Second)
	return err == nil && conn.Close() == nil
}

func (p *Process) logPath() string { return filepath.Join(p.Dir, "output.log") }

// Log returns what the program has printed since it last started.
func (p *Process) Log() string {
	text, _ := os.ReadFile(p.logPath())
	return string(text)
}

// Pid returns the process's id.
func (p *Process) Pid() int { return p.process.Pid }

// Kill ends the program without warning, and waits until it is gone.
func (p *Process) Kill() {
	if p.process != nil {
		_ = p.process.Kill()
		<-p.exited
	}
}

// Restart kills the program if it still runs, and starts it again on the same address.
func (p *Process) Restart() {
	p.t.Helper()
	p.Kill()
	p.start()
}

// Freeze stops the program in its tracks, leaving its connections open.
func (p *Process) Freeze() { p.signal(freezeSignal) }

// Thaw lets a frozen program go on.
func (p *Process) Thaw() { p.signal(thawSignal) }

func (p *Process) signal(signal os.Signal) {
	if err := p.process.Signal(signal); err != nil {
		p.t.Errorf("signalling %s: %v", p.argv[0], err)
	}
}

// Eventually polls until done reports true, and fails the test if that takes a minute.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
