package report

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/pipegauge/pipegauge/internal/human"
)

// The reasons for which [Read] refuses a document.
var (
	ErrTruncated = errors.New("the result is truncated")
	ErrForeign   = errors.New("not a pipegauge result")
	ErrNewer     = errors.New("the result is from a newer pipegauge")
	ErrDamaged   = errors.New("the result is damaged")
)

// Read decodes a result document in UTF-8, or in UTF-16 with a byte-order mark.
func Read(r io.Reader) (*Result, error) {
	decoder := json.NewDecoder(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	var document json.RawMessage
	if err := decoder.Decode(&document); err != nil {
		start, _ := io.ReadAll(decoder.Buffered()) // in memory
		return nil, explainSyntax(start, err)
	}
	if err := checkFormat(document); err != nil {
		return nil, err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%w: something follows its end; a file holds one result", ErrDamaged)
	}
	if err := checkEncoding(document); err != nil {
		return nil, err
	}
	var result Result
	if err := json.Unmarshal(document, &result); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return nil, fmt.Errorf("%w: %s cannot be a JSON %s", ErrDamaged, human.Printable(wrong.Field), wrong.Value)
		}
		return nil, fmt.Errorf("%w: %s", ErrDamaged, human.Printable(err.Error()))
	}
	switch {
	case slices.Contains([]Kind{KindRun, KindSweep, KindCompare, KindCapacity}, result.Kind):
		return &result, nil
	case kindForm.MatchString(string(result.Kind)):
		return nil, fmt.Errorf("%w: this release does not know the kind %q", ErrNewer, result.Kind)
	}
	return nil, fmt.Errorf("%w: the kind %q is not run, sweep, compare or capacity", ErrDamaged, result.Kind)
}

var kindForm = regexp.MustCompile(`^[a-z-]+$`)

// checkEncoding refuses what the JSON decoder would silently turn into replacement characters.
func checkEncoding(document []byte) error {
	number := 0
	for line := range bytes.Lines(document) {
		if number++; !utf8.Valid(line) {
			return fmt.Errorf("%w: line %d is not UTF-8; an editor may have saved it in a code page, so save it as UTF-8", ErrDamaged, number)
		}
	}
	return nil
}

// explainSyntax says why the text, of which start was read, is not one JSON value.
func explainSyntax(start []byte, err error) error {
	const opening = `{"format":`
	head := bytes.Join(bytes.Fields(start[:min(len(start), 200)]), nil)
	ours := bytes.HasPrefix(head, []byte(opening)) || bytes.HasPrefix([]byte(opening), head) ||
		bytes.HasPrefix(head, []byte("{")) && bytes.Contains(start, []byte(`"latency_us"`))
	syntax, malformed := errors.AsType[*json.SyntaxError](err)
	switch {
	case errors.Is(err, io.EOF):
		return fmt.Errorf("%w: the file is empty", ErrTruncated)
	case !malformed && !errors.Is(err, io.ErrUnexpectedEOF):
		return err
	case bytes.HasPrefix(head, []byte("{\x00")) || bytes.HasPrefix(head, []byte("\x00{")):
		return fmt.Errorf("%w: it looks like UTF-16 with no byte-order mark; save it as UTF-8", ErrForeign)
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return fmt.Errorf("%w: it is compressed with gzip; unpack it first", ErrForeign)
	case !ours:
		return fmt.Errorf("%w: it is not JSON; results are saved with --out FILE.json", ErrForeign)
	case malformed:
		line := 1 + bytes.Count(start[:min(int(syntax.Offset), len(start))], []byte("\n"))
		return fmt.Errorf("%w: line %d: %w", ErrDamaged, line, err)
	default:
		return fmt.Errorf("%w: it breaks off after %s", ErrTruncated, human.Plural(len(start), "byte"))
	}
}

// checkFormat looks at the version before anything else, since a newer format may differ in any way.
func checkFormat(document []byte) error {
	var head struct {
		Format, Runs json.RawMessage
		Kind         any
	}
	_ = json.Unmarshal(document, &head) // anything but an object leaves it empty
	version, err := strconv.Atoi(string(head.Format))
	switch {
	case err == nil && version > FormatVersion:
		return fmt.Errorf("%w: it has format %d, and this release reads format %d; upgrade pipegauge",
			ErrNewer, version, FormatVersion)
	case head.Kind == diffKind:
		return fmt.Errorf("%w: it is the output of diff", ErrForeign)
	case head.Format == nil || head.Kind == nil || head.Runs == nil:
		return fmt.Errorf(`%w: it is JSON, but lacks "format", "kind" or "runs"`, ErrForeign)
	case err != nil || version < 1:
		return fmt.Errorf(`%w: "format" is %.20s, not a whole number such as %d`, ErrDamaged, human.Printable(string(head.Format)), FormatVersion)
	}
	return nil
}

func writeJSON(w io.Writer, document any) error {
	return human.WriteJSON(w, strict(reflect.ValueOf(document)).Interface())
}

// strict returns a copy in which no list is nil and every number is finite. One division by zero
// would otherwise make the encoder refuse a whole study.
func strict(v reflect.Value) reflect.Value {
	out := reflect.New(v.Type()).Elem()
	if v.CanFloat() && !finite(v.Float()) {
		return out
	}
	out.Set(v)
	if _, ownForm := v.Interface().(json.Marshaler); ownForm {
		return out
	}
	switch kind := v.Kind(); {
	case kind == reflect.Pointer && !v.IsNil():
		if v.Elem().CanFloat() && !finite(v.Elem().Float()) {
			return reflect.Zero(v.Type())
		}
		out.Set(strict(v.Elem()).Addr())
	case kind == reflect.Slice:
		out.Set(reflect.MakeSlice(v.Type(), v.Len(), v.Len()))
		for i := range v.Len() {
			out.Index(i).Set(strict(v.Index(i)))
		}
	case kind == reflect.Map:
		out.Set(reflect.MakeMap(v.Type()))
		for key, value := range v.Seq2() {
			out.SetMapIndex(key, strict(value))
		}
	case kind == reflect.Struct:
		for i := range v.NumField() {
			if field := out.Field(i); field.CanSet() {
				field.Set(strict(v.Field(i)))
			}
		}
	}
	return out
}

func compactJSON(value json.RawMessage) string {
	var compact bytes.Buffer
	if json.Compact(&compact, value) != nil {
		return string(value)
	}
	return compact.String()
}
