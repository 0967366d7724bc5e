package human

import (
	"bytes"
	"encoding/json"
	"testing"
)

func TestJSONHoldsNothingThatATerminalObeys(t *testing.T) {
	const text = "a<\u009b2J\x7f\u202e\x1b 키\\\u0085"
	var out bytes.Buffer
	if err := WriteJSON(&out, text); err != nil {
		t.Fatal(err)
	}
	if want := `"a<\u009b2J\u007f\u202e\u001b 키\\\u0085"` + "\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
	var back string
	if err := json.Unmarshal(out.Bytes(), &back); err != nil || back != text {
		t.Errorf("read back as %q, %v", back, err)
	}
}
