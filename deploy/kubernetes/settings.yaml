apiVersion: v1
kind: ConfigMap
metadata:
  name: pursuit
data:
  PURSUIT_ARRAYS: s3://your-bucket/pursuit
  AWS_REGION: us-east-1
  # A little under a worker's memory limit. The API nodes have it too, and refuse a job that would not fit.
  PURSUIT_MEMORY_BUDGET: 7GiB
  PURSUIT_LOG_FORMAT: json
