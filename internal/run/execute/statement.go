package execute

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/store"
)

const (
	resultFile    = "result.json"
	maxResultSize = 16 << 10
)

// statement is what a command writes to $SVCPLAN_RESULT.
type statement struct {
	ItemsUpdated int64  `json:"items_updated"`
	ErrorCode    word   `json:"error_code"`
	Message      string `json:"message"`
	Permanent    bool   `json:"permanent"`
	RetryAfter   moment `json:"retry_after"`
	Done         bool   `json:"done"`
}

// readStatement takes the result file away, so that each command has its own.
// One that cannot be understood changes no outcome.
func (a *attempt) readStatement() (said statement) {
	if a.scratch == "" {
		return said
	}
	path := a.scratchFile(resultFile)
	file, err := process.OpenUntrusted(path)
	if errors.Is(err, os.ErrNotExist) {
		return said
	}
	defer os.Remove(path)
	if err == nil {
		defer file.Close()
		err = said.read(file)
	}
	if err != nil {
		a.log.Notef("$SVCPLAN_RESULT is not as it should be: %v", pathless(err))
	}
	return said
}

func (s *statement) read(file *os.File) error {
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() || info.Size() > maxResultSize {
		return errors.New("it must be a plain file of at most 16 KB")
	}
	data, err := io.ReadAll(io.LimitReader(file, maxResultSize))
	if data = bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff"))); err != nil || len(data) == 0 {
		return err
	}
	return json.Unmarshal(data, s)
}

func (s *statement) merge(later statement) {
	s.ItemsUpdated += later.ItemsUpdated
	s.ErrorCode, s.Message, s.Done = cmp.Or(later.ErrorCode, s.ErrorCode), cmp.Or(later.Message, s.Message), later.Done
}

func (s *statement) addTo(result *store.Result, masks *logs.Secrets) {
	result.ItemsUpdated, result.ErrorCode, result.Message = s.ItemsUpdated, masks.Mask(string(s.ErrorCode)), masks.Mask(s.Message)
}

// word is a JSON string or number.
type word string

func (w *word) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, (*string)(w)) != nil {
		*w = word(data)
	}
	return nil
}

// moment is seconds from now, or a time as RFC 3339 or HTTP's Retry-After has it.
type moment time.Time

func (m *moment) UnmarshalJSON(data []byte) error {
	text := strings.Trim(string(data), `"`)
	if text == "null" || text == "" {
		return nil
	}
	const year = 365 * 24 * 60 * 60
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && 0 <= seconds && seconds <= year {
		*m = moment(time.Now().Add(time.Duration(seconds * float64(time.Second))))
		return nil
	}
	at, err := time.Parse(time.RFC3339, text)
	if err != nil {
		at, err = http.ParseTime(text)
	}
	if err != nil {
		return errors.New("retry_after is neither seconds, up to a year, nor a time")
	}
	*m = moment(at)
	return nil
}
