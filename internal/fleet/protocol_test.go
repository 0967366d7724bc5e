package fleet

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"reflect"
	"testing"
)

// If this fails, agents and controllers of different releases would misread each other: raise protocolVersion and add a sample.
func TestMessagesMatchTheSampleOfTheirVersion(t *testing.T) {
	sample, err := os.ReadFile(fmt.Sprintf("testdata/protocol%d.json", protocolVersion))
	if err != nil {
		t.Fatal(err)
	}
	var messages struct {
		Hello   hello
		Order   order
		Receipt receipt
		Beat    beat
		Address address
		Events  []event
	}
	decoder := json.NewDecoder(bytes.NewReader(sample))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&messages); err != nil {
		t.Fatal(err)
	}

	// An older agent would ignore a new field of an order, and so send another load than was asked for.
	var written struct{ Order map[string]any }
	var rewritten map[string]any
	if err := errors.Join(json.Unmarshal(sample, &written), json.Unmarshal(encode(messages.Order), &rewritten)); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(written.Order, rewritten) {
		t.Errorf("an order is now %s", encode(messages.Order))
	}
}
