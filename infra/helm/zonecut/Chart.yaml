apiVersion: v2
name: zonecut
description: A validating recursive DNS resolver, as services on NATS
type: application
version: 0.1.0
appVersion: 0.1.0
# One Service for UDP and TCP needs 1.26, and a disruption budget that lets broken pods go needs 1.27.
kubeVersion: '>=1.27.0-0'
keywords: [dns, dnssec, resolver]
