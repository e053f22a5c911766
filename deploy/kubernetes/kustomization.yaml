apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - worker.yaml

images:
  - name: cassferry
    newName: registry.example.com/cassferry
    newTag: 0.1.0

# A generated map's name holds a hash of its content, so a change here replaces the pods.
configMapGenerator:
  - name: cassferry-connections
    files:
      - connections.yaml
  - name: cassferry-settings
    literals:
      - TEMPORAL_ADDRESS=temporal-frontend:7233
      - TEMPORAL_NAMESPACE=default
      - AWS_REGION=us-east-1
