package report

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/net/http/httpproxy"
)

// transport goes the way that the job's own requests would. It works in spite of the error,
// which says why a certificate authority is missing from it.
func (x *exchange) transport() (_ *http.Transport, trustErr error) {
	roots, trustErr := x.authorities()
	config := &tls.Config{RootCAs: roots, InsecureSkipVerify: x.anyCertificate}
	return &http.Transport{Proxy: x.proxy, TLSClientConfig: config, ForceAttemptHTTP2: true}, trustErr
}

func (x *exchange) proxy(request *http.Request) (*url.URL, error) {
	name := request.URL.Scheme + "_proxy"
	address := cmp.Or(x.variable(name), x.variable("all_proxy"))
	if address == "" {
		return nil, nil
	}
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	if u, err := url.Parse(address); err != nil || u.Host == "" {
		return nil, fmt.Errorf("%s is not the URL of a proxy", name) // it may have a password
	}
	config := httpproxy.Config{HTTPProxy: address, HTTPSProxy: address, NoProxy: x.variable("no_proxy")}
	return config.ProxyFunc()(request.URL)
}

// variable returns the job's, in either case, or else the one that the scheduler has given the runner.
func (x *exchange) variable(name string) string {
	for _, lookup := range []func(string) (string, bool){x.env.Lookup, os.LookupEnv} {
		lower, hasLower := lookup(name)
		upper, hasUpper := lookup(strings.ToUpper(name))
		if hasLower || hasUpper {
			return cmp.Or(lower, upper)
		}
	}
	return ""
}

// authorities returns the system's with the job's added, since a job that trusts only its own
// server may still report to a public one. It returns nil if the job has none.
func (x *exchange) authorities() (roots *x509.CertPool, failure error) {
	add := func(path string) error {
		content, err := x.env.ReadFile(path)
		if roots == nil {
			system, _ := x509.SystemCertPool()
			roots = cmp.Or(system, x509.NewCertPool())
		}
		if err == nil && !roots.AppendCertsFromPEM(content) {
			err = fmt.Errorf("%s has no certificate in PEM", path)
		}
		return err
	}
	for _, name := range []string{"SSL_CERT_FILE", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE"} {
		path, _ := x.env.Lookup(name)
		if path == "" {
			continue
		}
		if err := add(path); err != nil {
			failure = cmp.Or(failure, fmt.Errorf("%s: %w", name, err))
		}
	}
	dirs, _ := x.env.Lookup("SSL_CERT_DIR")
	for _, dir := range filepath.SplitList(dirs) {
		entries, err := os.ReadDir(dir)
		if err != nil {
			failure = cmp.Or(failure, fmt.Errorf("SSL_CERT_DIR: %w", err))
		}
		for _, entry := range entries {
			_ = add(filepath.Join(dir, entry.Name())) // such a folder holds other things too
		}
	}
	return roots, failure
}

// withTrustError adds the likely cause to the rejection of a certificate.
func withTrustError(err, trustErr error) error {
	if _, rejected := errors.AsType[*tls.CertificateVerificationError](err); rejected && trustErr != nil {
		return fmt.Errorf("%w (%w)", err, trustErr)
	}
	return err
}
