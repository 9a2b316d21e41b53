package secret

import (
	"encoding/base64"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// serverSchemes are those in which the host is a server. In the URLs of other services it may be the token.
const serverSchemes = `http https bark generic generic+http generic+https googlechat gotify hangouts lark matrix
	mattermost ntfy opsgenie pagerduty rocketchat signal smtp zulip`

// URLHost returns the server that a URL names, or "" if it names none.
func URLHost(address string) string {
	if u, ok := serverURL(address); ok {
		return u.Hostname()
	}
	return ""
}

func serverURL(address string) (_ *url.URL, ok bool) {
	u, err := url.Parse(address)
	if err != nil || !slices.Contains(strings.Fields(serverSchemes), u.Scheme) {
		return nil, false
	}
	// A password with a bare / or # in it is parsed as the host's port and a path.
	misread := u.User == nil && u.Port() != "" && strings.Contains(u.Path+u.Fragment, "@")
	return u, !misread
}

// MaskURL returns a URL with no more than its scheme and its server: whoever knows the rest
// of a webhook can post to it. One that starts with the name of a secret is left as it is.
func MaskURL(address string) string {
	if shown := publicPart(address); shown != address {
		return shown + masked
	}
	return address
}

var urlScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*://`)

func publicPart(address string) string {
	if strings.HasPrefix(address, "$") {
		return address
	}
	scheme := urlScheme.FindString(address)
	u, ok := serverURL(address)
	switch {
	case !ok:
		return scheme
	case strings.TrimSuffix(address, "/") == scheme+u.Host:
		return address
	}
	return scheme + u.Host + "/"
}

// BlankURLs hides the same of each URL in a line of a configuration, and moves no character.
func BlankURLs(line string) string {
	urls := regexp.MustCompile(`[A-Za-z][A-Za-z0-9+.-]*://[^\s"']*|url"?\s*[=:]\s*"[^"]*`)
	return urls.ReplaceAllStringFunc(line, func(match string) string {
		start := strings.LastIndex(match, `"`) + 1
		field, address := match[:start], match[start:]
		shown := publicPart(address)
		if !strings.HasPrefix(address, shown) { // a user comes before the server
			shown = urlScheme.FindString(address)
		}
		return field + shown + strings.Repeat("*", utf8.RuneCountInString(address[len(shown):]))
	})
}

// URLTokens returns the pieces of a URL that may not be shown, should an answer or an error repeat them.
func URLTokens(address string) []string {
	const shortest, longestWord = 4, 11
	rest := address[len(urlScheme.FindString(address)):]
	var tokens []string
	if u, ok := serverURL(address); ok {
		password, _ := u.User.Password()
		tokens = []string{password, u.EscapedPath(), u.RawQuery}
		if password == "" {
			tokens = append(tokens, u.User.Username())
		}
		if u.User != nil { // as the header of basic authentication has them
			tokens = append(tokens, base64.StdEncoding.EncodeToString([]byte(u.User.Username()+":"+password)))
		}
		tokens = append(tokens, path.Base(u.EscapedPath()))
		rest = strings.Replace(rest, u.Host, "", 1)
	}
	for piece := range strings.FieldsFuncSeq(rest, func(r rune) bool { return strings.ContainsRune("/:@?&=#,", r) }) {
		isWord := len(piece) <= longestWord && strings.Trim(piece, "abcdefghijklmnopqrstuvwxyz") == ""
		if !isWord {
			tokens = append(tokens, piece)
		}
	}
	for _, token := range tokens {
		if plain, err := url.PathUnescape(token); err == nil && plain != token {
			tokens = append(tokens, plain)
		}
	}
	return slices.DeleteFunc(tokens, func(token string) bool { return len(token) < shortest })
}
