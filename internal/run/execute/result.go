package execute

import (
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
	"github.com/svcplan/svcplan/internal/host/textfile"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/store"
)

const (
	resultFile    = "result.json"
	maxResultSize = 16 << 10
)

// jobResult is what a command writes to $SVCPLAN_RESULT.
type jobResult struct {
	ItemsUpdated int64          `json:"items_updated"`
	ErrorCode    stringOrNumber `json:"error_code"`
	Message      string         `json:"message"`
	Permanent    bool           `json:"permanent"`
	RetryAfter   retryTime      `json:"retry_after"`
	Done         bool           `json:"done"`
}

// readJobResult reads and removes the result file, so that each command has its own.
// One that cannot be understood changes no outcome.
func (a *attempt) readJobResult() (written jobResult) {
	if a.scratch == "" {
		return written
	}
	path := a.scratchFile(resultFile)
	var file *os.File
	err := a.user.Do(func() (err error) {
		file, err = process.OpenUntrusted(path)
		return err
	})
	if errors.Is(err, os.ErrNotExist) {
		return written
	}
	defer remove(a.user, path)
	if err == nil {
		defer file.Close()
		err = written.read(file)
	}
	if err != nil {
		a.log.Notef("$SVCPLAN_RESULT is not as it should be: %v", pathless(err))
	}
	return written
}

func (s *jobResult) read(file *os.File) error {
	info, err := file.Stat()
	acceptable := err == nil && info.Mode().IsRegular() && info.Size() <= maxResultSize
	if !acceptable {
		return errors.New("it must be a plain file of at most 16 KB")
	}
	data, err := io.ReadAll(io.LimitReader(file, maxResultSize))
	if err != nil {
		return err
	}
	text, err := textfile.Decode(data) // PowerShell's > writes UTF-16
	if err != nil || strings.TrimSpace(text.Content) == "" {
		return err
	}
	if err := json.Unmarshal([]byte(text.Content), s); err != nil || text.Warning == nil {
		return err
	}
	return text.Warning
}

func (s *jobResult) merge(later jobResult) {
	s.ItemsUpdated += later.ItemsUpdated
	s.ErrorCode = cmp.Or(later.ErrorCode, s.ErrorCode)
	s.Message = cmp.Or(later.Message, s.Message)
	s.Done = later.Done
}

func (s *jobResult) addTo(result *store.Result, masks *logs.Secrets) {
	result.ItemsUpdated = s.ItemsUpdated
	result.ErrorCode = masks.Mask(string(s.ErrorCode))
	result.Message = masks.Mask(s.Message)
}

// stringOrNumber is a JSON string or number.
type stringOrNumber string

func (w *stringOrNumber) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, (*string)(w)) != nil {
		*w = stringOrNumber(data)
	}
	return nil
}

// retryTime is seconds from now, or a time as RFC 3339 or HTTP's Retry-After has it.
type retryTime time.Time

func (m *retryTime) UnmarshalJSON(data []byte) error {
	text := strings.Trim(string(data), `"`)
	if text == "null" || text == "" {
		return nil
	}
	const year = 365 * 24 * 60 * 60
	seconds, err := strconv.ParseFloat(text, 64)
	inRange := 0 <= seconds && seconds <= year
	if err == nil && inRange {
		*m = retryTime(time.Now().Add(time.Duration(seconds * float64(time.Second))))
		return nil
	}
	at, err := time.Parse(time.RFC3339, text)
	if err != nil {
		at, err = http.ParseTime(text)
	}
	if err != nil {
		return errors.New("retry_after is neither seconds, up to a year, nor a time")
	}
	*m = retryTime(at)
	return nil
}
