# An autoscaling cluster on AWS: `ray up cluster/aws.yaml` from the project's folder.
# It has been checked against Ray's schema, and has never been started. See docs/cluster.md.
cluster_name: raysys
max_workers: 8
idle_timeout_minutes: 10

provider:
  type: aws
  region: us-east-1
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

# Give both an image with the NVIDIA driver and one release of Python, 3.11 or later.
# The head launches the workers, so its instance profile needs the rights in aws-head-policy.json.
# The workers' profile needs only that file's statement for the bucket.
head_node_type: head
available_node_types:
  head:
    resources: {}
    node_config: &machine
      InstanceType: g5.2xlarge
      ImageId: YOUR_IMAGE
      IamInstanceProfile: {Name: YOUR_HEAD_PROFILE}
      # CUDA's wheels alone take over 5 GB, and Ray spills to this disk.
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 200, VolumeType: gp3}}
  gpu:
    min_workers: 0
    max_workers: 8
    resources: {}
    node_config:
      <<: *machine
      InstanceType: g5.xlarge
      IamInstanceProfile: {Name: YOUR_WORKER_PROFILE}

# Nothing may write in a mount, so set-up copies the project to ~/raysys.
file_mounts:
  ~/raysys-sent: .
  ~/.ray/auth_token: ~/.ray/auth_token
cluster_synced_files: []
rsync_exclude: ["**/.git"]
rsync_filter: [.gitignore]

setup_commands:
  - cp -Rpf ~/raysys-sent/. ~/raysys
  - bash ~/raysys/cluster/setup.sh

# AWS_EC2_METADATA_DISABLED=false lets S3 use the instance profile; raysys otherwise asks no
# metadata address.
head_start_ray_commands:
  - AWS_EC2_METADATA_DISABLED=false bash ~/raysys/cluster/start.sh --storage s3://YOUR_BUCKET/raysys --autoscaling-config ~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - AWS_EC2_METADATA_DISABLED=false bash ~/raysys/cluster/start.sh --join $RAY_HEAD_IP:6379
