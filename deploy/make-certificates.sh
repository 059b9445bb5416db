#!/bin/sh
# Makes an authority and a broker's certificate in the current folder, with the extensions that Python 3.13 insists on.
# Usage: make-certificates.sh DNS:broker-host[,IP:10.0.0.5]
set -eu
names=${1:?give the names of the broker, as in DNS:broker-host,IP:10.0.0.5}
new_key="-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"

# An authority that exists is kept, so that renewing the broker's certificate changes nothing on its clients.
[ -e ca.pem ] || openssl req -x509 $new_key -keyout ca-key.pem -out ca.pem -days 3650 -subj "/CN=Wardwave authority" \
  -addext "keyUsage=critical,keyCertSign"
openssl req -x509 $new_key -keyout key.pem -out cert.pem -days 825 -subj /CN=broker -CA ca.pem -CAkey ca-key.pem \
  -addext "basicConstraints=critical,CA:FALSE" -addext "keyUsage=critical,digitalSignature" \
  -addext "extendedKeyUsage=serverAuth" -addext "subjectAltName=$names"
