# Three GPU machines, as in the paper, for `ray up cluster.yaml`. See docs/cluster.md.
# To add a machine, add its address and raise both worker counts.
cluster_name: raysys

provider:
  type: local
  head_ip: 192.0.2.10
  worker_ips: [192.0.2.11, 192.0.2.12]
min_workers: 2
max_workers: 2

auth:
  ssh_user: ubuntu
  ssh_private_key: ~/.ssh/id_ed25519

# Nothing may write in a mount, so set-up copies the project to ~/raysys.
file_mounts:
  ~/raysys-sent: .
  ~/.ray/auth_token: ~/.ray/auth_token
rsync_exclude: ["**/.git"]
rsync_filter: [.gitignore]

setup_commands:
  - cp -Rpf ~/raysys-sent/. ~/raysys
  - bash ~/raysys/cluster/setup.sh

# Each machine offers all its CPUs and GPUs; add --cpus or --gpus to offer fewer.
# --storage is a folder mounted on every machine, or an s3:// address.
head_start_ray_commands:
  - bash ~/raysys/cluster/start.sh --storage /mnt/raysys --autoscaling-config ~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - bash ~/raysys/cluster/start.sh --join $RAY_HEAD_IP:6379
