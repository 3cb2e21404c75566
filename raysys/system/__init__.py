"""What raysys needs of the machine: files, devices and the C compiler."""
