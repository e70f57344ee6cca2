apiVersion: v2
name: allot
description: One operator's nodes of an Allot network - a voter, its standby and read replicas
version: 1.0.0
kubeVersion: ">=1.28.0-0"
