<?xml version="1.0" encoding="UTF-8"?>
<service-configuration-info xmlns="urn:3gpp:ns:mcpttServiceConfig:1.0">
  <service-configuration-params domain="mcx.example">
    <on-network>
      <emergency-resource-priority>
        <resource-priority-namespace>county</resource-priority-namespace>
        <resource-priority-priority>9</resource-priority-priority>
      </emergency-resource-priority>
      <imminent-peril-resource-priority>
        <resource-priority-namespace>mcpttq</resource-priority-namespace>
        <resource-priority-priority>12</resource-priority-priority>
      </imminent-peril-resource-priority>
      <normal-resource-priority>
        <resource-priority-namespace>mcpttp</resource-priority-namespace>
        <resource-priority-priority>4</resource-priority-priority>
      </normal-resource-priority>
    </on-network>
  </service-configuration-params>
</service-configuration-info>
