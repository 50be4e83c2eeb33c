<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service"
    xmlns:rl="urn:ietf:params:xml:ns:resource-lists"
    xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="sip:mutual-aid@mcx.example">
    <display-name xml:lang="en">Mutual Aid</display-name>
    <list>
      <entry uri="sip:engine1@mcx.example"><rl:display-name>Engine 1</rl:display-name></entry>
      <entry uri="sip:lefevre@mcx.example"><rl:display-name>Zoé Lefèvre</rl:display-name></entry>
    </list>
    <gi:preconfigured-group-use-only>true</gi:preconfigured-group-use-only>
  </list-service>
</group>
