package loader

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// codis hangs up on more than 10,000 waiting commands. It answers a SET only once no more are coming.
func codis(conn net.Conn) {
	in := bufio.NewReader(conn)
	for waiting := 0; waiting <= 10_000; {
		if waiting > 0 && in.Buffered() == 0 {
			_ = conn.SetReadDeadline(time.Now().Add(300 * time.Millisecond))
			if _, err := in.Peek(1); err != nil {
				_, _ = io.WriteString(conn, strings.Repeat("+OK\r\n", waiting))
				waiting = 0
			}
			_ = conn.SetReadDeadline(time.Time{})
		}
		request, err := testserver.ReadRESP(in)
		switch words, _ := request.([]any); {
		case err != nil:
			return
		case fmt.Sprint(words[0]) == "SET":
			waiting++
		default:
			_, _ = io.WriteString(conn, "-ERR unknown command\r\n")
		}
	}
}

func TestTheWindowFitsCodis(t *testing.T) {
	t.Parallel()
	url, sets := "redis://"+testserver.Serve(t, codis), repeat(12_000, "SET k%[1]d v\n")
	load(t, url, sets).expect(t, 12_000)
	loadInto(t.Context(), deploy(t, url), Config{Input: strings.NewReader(sets), Window: 48_000}).expectError(t, "lower --window")
}
