<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <renderer-v2 type="categorizedSymbol" attr="{{ field }}" symbollevels="1">
    <categories>
{% for value, look in looks.items() %}
      <category symbol="{{ loop.index0 }}" value="{{ value }}" label="{{ look.label }}" render="true"/>
{% endfor %}
    </categories>
    <symbols>
{% for look in looks.values() %}
      <symbol type="line" name="{{ loop.index0 }}" alpha="1">
        <layer class="SimpleLine" enabled="1" pass="{{ loop.index0 }}">
          <Option type="Map">
            <Option type="QString" name="line_style" value="{{ 'dot' if look.dotted else 'solid' }}"/>
            <Option type="QString" name="line_width" value="{{ look.width_mm }}"/>
            <Option type="QString" name="line_color" value="{{ look.colour }}"/>
            <Option type="QString" name="capstyle" value="flat"/>
          </Option>
        </layer>
      </symbol>
{% endfor %}
    </symbols>
  </renderer-v2>
</qgis>
